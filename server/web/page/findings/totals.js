/** A total: its course over time, the round where it broke, and each process's books. */
import { h } from 'preact';
import { useState } from 'preact/hooks';
import { el } from '../element.js';
import { NONE, own, signed, whole } from '../format.js';
import { toApplication } from '../links.js';
import { badge, facts, link, loaded, note, section } from '../parts/basics.js';
import { Chart } from '../parts/chart.js';
import { compare, table } from '../parts/table.js';
import { useRounds, useSnapshot, useSnapshotOf } from '../rounds.js';

const CHARTED_ROUNDS = 120;
const ROUNDS_AFTER_BREAK = 40;

/**
 * @typedef {import('../types.js').Snapshot} Snapshot
 * @typedef {import('../types.js').Sums} Sums
 * @typedef {{from: string, to: string, name?: string, total: string, amount: string, messages: number}} Loss
 */

/** Those whose books are off come first. @param {Snapshot} snapshot @param {string} total */
function booksOf({ processes }, total) {
  return processes.flatMap(({ name, totals }) => {
    const books = own(totals, total);
    if (!books) return [];
    const { held, opening, minted, burned, sent, received, acknowledged } = books;
    const due = opening === undefined || sent === undefined || received === undefined ? undefined
      : BigInt(opening) + BigInt(minted ?? 0) - BigInt(burned ?? 0) + BigInt(received) - BigInt(sent) +
        BigInt(acknowledged ?? 0);
    return [{ name, books, due, error: due === undefined ? undefined : BigInt(held ?? 0) - due }];
  }).sort((a, b) => Number(Boolean(b.error)) - Number(Boolean(a.error)) || compare(a.name, b.name));
}

/** @param {string | bigint | undefined} amount */
const offBy = (amount) => amount === undefined ? NONE : BigInt(amount) ? badge('alarm', signed(amount)) : '0';

/** @param {string} label @param {Snapshot} snapshot @param {string} total
 * @param {(keyof import('../types.js').Books)[]} entries */
function booksTable(label, snapshot, total, entries) {
  const rows = booksOf(snapshot, total);
  /** @param {keyof import('../types.js').Books} entry @returns {import('../parts/table.js').Column<typeof rows[0]>} */
  const column = (entry) => ({
    title: entry[0].toUpperCase() + entry.slice(1), numeric: true,
    value: ({ books }) => books[entry] === undefined ? undefined : BigInt(books[entry]),
  });
  return table({
    label, rows, id: (row) => row.name, marked: (row) => Boolean(row.error),
    empty: 'No process reported this total.',
    columns: [
      { title: 'Process', value: (row) => row.name },
      { title: 'Off by', numeric: true, value: (row) => row.error, show: (row) => offBy(row.error) },
      column('held'),
      { title: 'Should hold', numeric: true, value: (row) => row.due },
      ...entries.filter((entry) => rows.some(({ books }) => books[entry] !== undefined)).map(column),
    ],
  });
}

/** @param {Sums} sums */
const sumFacts = (sums) => facts([
  ['Held', whole(sums.held)], ['In flight', whole(sums.in_flight)], ['Expected', whole(sums.expected)],
  ['Minted', Number(sums.minted) ? whole(sums.minted) : ''], ['Burned', Number(sums.burned) ? whole(sums.burned) : ''],
  ['Acknowledged', sums.acknowledged && signed(sums.acknowledged)], ['Drift', offBy(sums.drift)]]);

/** @param {{application: string, total: string, title: string, epoch: ?number}} props */
function Side({ application, total, title, epoch }) {
  const snapshot = useSnapshot(application, epoch);
  const round = useRounds(application, 1, (epoch ?? 0) + 1).data?.find((each) => each.epoch === epoch);
  const sums = own(round?.totals, total);
  if (!epoch) return el('div', el('h3', title), note('No earlier round was found clear.'));
  return el('div', el('h3', `${title}: `, link(toApplication(application, 'snapshots', epoch), `round ${epoch}`)),
    sums && sumFacts(sums),
    loaded(snapshot, (found) => found ? booksTable(`${title} books`, found, total, [])
      : note('The snapshot is not in the store.')));
}

/** @param {{application: string, total: string, mark?: ?number, before?: number}} props */
function Course({ application, total, mark, before }) {
  /** @param {keyof Sums} key */
  const sum = (key) => (/** @type {import('../types.js').Round} */ round) => own(round.totals, total)?.[key];
  return loaded(useRounds(application, CHARTED_ROUNDS, before), (rounds) => el('div.pair',
    h(Chart, { label: 'Held and in flight', rounds, mark, lines: [
      { label: 'Held', color: 'accent', value: sum('held') },
      { label: 'In flight', color: 'second', dash: [6, 4], value: sum('in_flight') }] }),
    h(Chart, { label: 'Drift', rounds, mark, lines: [{ label: 'Drift', color: 'text', value: sum('drift') }] })));
}

/** @param {Loss[]} losses */
const lossTable = (losses) => table({
  label: 'losses', rows: losses, id: (loss) => losses.indexOf(loss),
  columns: [
    { title: 'From', value: (loss) => loss.from },
    { title: 'To', value: (loss) => loss.name ? `${loss.to} (${loss.name})` : loss.to },
    { title: 'Messages', numeric: true, value: (loss) => loss.messages },
    { title: 'Amount', numeric: true, value: (loss) => BigInt(loss.amount) },
  ],
});

/** @param {import('../types.js').Finding<{totals: Record<string, Sums>, blamed: {total: string}[],
 *   lost: Loss[]}>} finding */
export function Totals(finding) {
  const { application, result, incident, epoch, live } = finding;
  const { totals = {}, blamed = [], lost = [] } = result;
  const snapshot = useSnapshotOf(finding);
  const [picked, pick] = useState('');
  const names = Object.keys(totals);
  /** @param {string} name */
  const isBroken = (name) => Boolean(Number(totals[name].drift)) || blamed.some((each) => each.total === name);
  const total = names.includes(picked) ? picked : names.find(isBroken) ?? names[0];
  if (total === undefined) return null;

  const broke = incident?.kind === 'alarm' ? incident : undefined;
  const losses = lost.filter((loss) => loss.total === total);
  const onChange = (/** @type {{currentTarget: HTMLSelectElement}} */ event) => pick(event.currentTarget.value);
  return [
    names.length > 1 && el('label.action', 'Total', el('select', { value: total, onChange },
      names.map((name) => el('option', { value: name }, isBroken(name) ? `${name} (broken)` : name)))),
    section(`Total: ${total}`, sumFacts(totals[total]), h(Course,
      { application, total, mark: broke?.first_bad_epoch, before: live ? undefined : epoch + ROUNDS_AFTER_BREAK })),
    losses.length > 0 && section('Lost on the way', lossTable(losses)),
    broke && section('Before and after', el('div.pair',
      h(Side, { application, total, title: 'Last good', epoch: broke.last_good_epoch }),
      h(Side, { application, total, title: 'First bad', epoch: broke.first_bad_epoch }))),
    section('Each process’s books', loaded(snapshot, (found) => found
      ? [booksTable('books', found, total, ['opening', 'minted', 'burned', 'received', 'sent', 'acknowledged']),
        note(`In round ${found.epoch}. A process should hold opening + minted − burned + received − sent, ` +
          'and any error that was acknowledged.')]
      : note('The snapshot is not in the store.'))),
  ];
}
