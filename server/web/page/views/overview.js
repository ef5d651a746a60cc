/** Is everything all right, and if not, what. */
import { h } from 'preact';
import { list } from '../api.js';
import { el } from '../element.js';
import { ago, count, whole } from '../format.js';
import { rankOf, standingOf, titleOf, toneOf } from '../health.js';
import { toApplication } from '../links.js';
import { useLive } from '../live.js';
import { badge, banner, link, loaded, section } from '../parts/basics.js';
import { table } from '../parts/table.js';
import { Connect } from './connect.js';
import { incidentTable } from './incidents.js';

/** @typedef {import('../types.js').Application} Application */
/** @typedef {Application & ReturnType<typeof standingOf>} Row */

/** @param {Row[]} rows The worst first. */
function answer(rows) {
  const [worst] = rows;
  const alike = rows.filter((row) => row.tone === worst.tone).length;
  const who = alike > 1 ? count(alike, 'application') : `“${worst.name}”`;
  const why = el('p', alike > 1 && `${worst.name}: `, worst.why);
  if (worst.tone === 'alarm') return banner('alarm', `Something is wrong in ${who}`, why);
  if (worst.tone === 'unknown') return banner('unknown', `Cannot tell for ${who}`, why);
  if (worst.tone === 'quiet') return banner('quiet', 'Nothing is being watched', why);
  const processes = rows.reduce((sum, row) => sum + row.members.connected, 0);
  return banner('clear', 'Everything is all right',
    el('p', `No alarm in ${count(alike, 'application')} with ${count(processes, 'process', 'processes')}.`));
}

/** @param {Row} row */
const verdicts = ({ name, results }) => el('div.chips', Object.entries(results).map(([detector, result]) =>
  link(toApplication(name, 'detectors', detector), badge(toneOf(result), `${titleOf(detector)} ${result.verdict}`))));

/** @param {Row[]} rows */
const applicationTable = (rows) => table({
  label: 'applications', rows, id: (row) => row.name, stacks: true,
  columns: [
    { title: 'Application', value: (row) => row.name, show: (row) => el('b', link(toApplication(row.name), row.name)) },
    { title: 'State', value: (row) => row.word, show: (row) => badge(row.tone, row.word) },
    { title: 'Verdicts', value: (row) => row.why, show: verdicts },
    { title: 'Processes', numeric: true, value: (row) => row.members.connected,
      show: ({ members }) =>
        whole(members.connected) + (members.missing ? ` + ${whole(members.missing)} missing` : '') },
    { title: 'Last round', numeric: true, value: (row) => row.time_ms ?? 0, show: (row) => ago(row.time_ms) },
  ],
});

/** @param {{status?: {listen?: string}}} props */
export function Overview({ status }) {
  return loaded(useLive(() => list('/applications'), []), (/** @type {Application[]} */ applications) => {
    if (!applications.length) return h(Connect, { status, empty: true });
    const rows = applications.map((each) => ({ ...each, ...standingOf(each) }))
      .sort((a, b) => rankOf(a.tone) - rankOf(b.tone));
    const incidents = rows.flatMap((row) => row.open_incidents);
    return [
      answer(rows),
      incidents.length > 0 && section('Open incidents', incidentTable(incidents)),
      section('Applications', applicationTable(rows)),
    ];
  });
}
