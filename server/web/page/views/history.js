/** The history of rounds, with who was slow or missing. */
import { h } from 'preact';
import { el } from '../element.js';
import { NONE, microseconds, moment, some } from '../format.js';
import { toApplication } from '../links.js';
import { badge, link, loaded, section } from '../parts/basics.js';
import { Chart } from '../parts/chart.js';
import { table } from '../parts/table.js';
import { useRounds } from '../rounds.js';

const ROUNDS_SHOWN = 200;

/** @typedef {import('../types.js').Round} Round */

/** @param {Round} round */
function outcomeOf({ verdicts, alarm }) {
  /** @param {string} verdict */
  const saying = (verdict) => Object.keys(verdicts).filter((detector) => verdicts[detector] === verdict);
  const [found, unknown] = [saying('found'), saying('unknown')];
  if (found.length) return { tone: alarm ? 'alarm' : 'notice', words: `${some(found)} found` };
  return unknown.length ? { tone: 'unknown', words: 'unknown' } : { tone: 'clear', words: 'clear' };
}

/** @param {string} application @param {Round[]} rows */
const roundTable = (application, rows) => table({
  label: 'rounds', rows, id: (row) => row.epoch, empty: 'No round is in the store.',
  columns: [
    { title: 'Round', value: (row) => row.epoch,
      show: (row) => link(toApplication(application, 'snapshots', row.epoch), row.epoch) },
    { title: 'Time', value: (row) => row.time_ms, show: (row) => moment(row.time_ms) },
    { title: 'Verdicts', value: (row) => outcomeOf(row).words,
      show: (row) => badge(outcomeOf(row).tone, outcomeOf(row).words) },
    { title: 'Missing', value: (row) => some(row.missing, row.missing_count) || NONE },
    { title: 'Slowest',
      value: ({ slowest }) => slowest ? `${slowest.process} (${microseconds(slowest.report_us)})` : NONE },
    { title: 'Took', numeric: true, value: (row) => row.duration_us, show: (row) => microseconds(row.duration_us) },
    { title: 'Reported', numeric: true, value: (row) => row.processes },
    { title: 'In flight', numeric: true, value: (row) => row.in_flight },
  ],
});

/** @param {{application: string, before?: number}} props */
export function Rounds({ application, before }) {
  return loaded(useRounds(application, ROUNDS_SHOWN, before), (rounds) => [
    rounds.length > 0 && section('Round time and traffic', el('div.pair',
      h(Chart, { label: 'Round time', rounds, height: 160,
        lines: [{ label: 'Microseconds taken', color: 'accent', value: (round) => round.duration_us }] }),
      h(Chart, { label: 'Messages in flight', rounds, height: 160,
        lines: [{ label: 'Messages in flight', color: 'second', value: (round) => round.in_flight }] }))),
    section('Rounds', roundTable(application, rounds), el('p.actions',
      before && link(toApplication(application, 'rounds'), 'Newest rounds'),
      rounds.length === ROUNDS_SHOWN &&
        link(toApplication(application, 'rounds', rounds[ROUNDS_SHOWN - 1].epoch), 'Older rounds'))),
  ]);
}
