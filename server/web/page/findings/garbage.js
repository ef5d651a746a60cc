/** Garbage: how much, and where. */
import { el } from '../element.js';
import { whole } from '../format.js';
import { bar, facts, largest, note, section } from '../parts/basics.js';
import { table } from '../parts/table.js';

/** @param {string} label @param {string[]} ids */
const idTable = (label, ids) =>
  table({ label, rows: ids, id: (id) => id, columns: [{ title: 'Object', value: (id) => id }] });

/** @param {import('../types.js').Finding<{objects: string[], by_process: Record<string, number>,
 *   dangling: string[]}>} finding */
export function Garbage({ result: { objects = [], by_process: byProcess = {}, dangling = [] } }) {
  const rows = Object.entries(byProcess).map(([name, number]) => ({ name, number }))
    .filter((row) => row.number).sort((a, b) => b.number - a.number);
  const most = largest(rows.map((row) => row.number));
  return [
    objects.length > 0 && section('How much, and where',
      facts([['Unreachable objects', whole(objects.length)], ['Processes that have some', whole(rows.length)]]),
      el('div.pair', table({
        label: 'garbage by process', rows, id: (row) => row.name,
        columns: [
          { title: 'Process', value: (row) => row.name },
          { title: 'Objects', numeric: true, value: (row) => row.number,
            show: (row) => bar(whole(row.number), row.number, most) },
        ],
      }), idTable('unreachable objects', objects))),
    dangling.length > 0 && section('Dangling references', note('These can be reached, but no process has them.'),
      idTable('dangling references', dangling)),
  ];
}
