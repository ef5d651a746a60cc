/** Tables of what a snapshot holds. */
import { el } from '../element.js';
import { NONE, count, some, span, whole } from '../format.js';
import { bar, facts, largest } from './basics.js';
import { compare, table } from './table.js';

/** @typedef {import('../types.js').Snapshot} Snapshot */

const CONDITIONS = { lock: 'lock', pool: 'pool', task: 'task', message_from: 'message from', space_to: 'space to' };
const STATES = ['active', 'waiting', 'idle', 'done'];

/** @param {import('../types.js').Channel} channel */
export function backlogOf({ in_flight: recorded, unread }) {
  const kinds = Object.values(unread?.kinds ?? {});
  return (recorded?.length ?? 0) + Number(unread?.messages ?? kinds.reduce((sum, each) => sum + each, 0));
}

/** @param {import('../types.js').Process} process */
export function taskTally({ tasks = [] }) {
  return STATES.map((state) => ({ state, number: tasks.filter((task) => (task.state ?? 'active') === state).length }))
    .filter(({ number }) => number).map(({ state, number }) => `${whole(number)} ${state}`).join(', ') || NONE;
}

/** @param {Snapshot} snapshot */
export function channelTable({ channels = [] }) {
  const rows = channels.map((channel, index) => ({ ...channel, index, backlog: backlogOf(channel) }))
    .sort((a, b) => b.backlog - a.backlog || compare(a.from, b.from) || compare(a.to, b.to));
  const most = largest(rows.map((row) => row.backlog));
  return el('div',
    rows.length > 0 && facts([
      ['Backlog', count(rows.reduce((sum, row) => sum + row.backlog, 0), 'message')],
      ['Channels with a backlog', `${whole(rows.filter((row) => row.backlog).length)} of ${whole(rows.length)}`]]),
    table({
      label: 'channels', rows, id: (row) => row.index, empty: 'No channels are declared.',
      columns: [
        { title: 'From', value: (row) => row.from },
        { title: 'To', value: (row) => row.name ? `${row.to} (${row.name})` : row.to },
        { title: 'Backlog', numeric: true, value: (row) => row.backlog,
          show: (row) => bar(whole(row.backlog), row.backlog, most) },
        { title: 'Sent', numeric: true, value: (row) => row.sent },
        { title: 'Received', numeric: true, value: (row) => row.received },
        { title: 'Lost', numeric: true, value: (row) => row.lost?.messages ?? 0 },
      ],
    }));
}

/** @param {import('../types.js').Task} task */
function waitOf({ wait }) {
  if (!wait) return '';
  const names = wait.for.flatMap((condition) => Object.entries(CONDITIONS)
    .filter(([type]) => type in condition).map(([type, words]) => `${words} ${condition[type]}`));
  return (names.length > 1 ? `${wait.need ?? names.length} of: ` : '') + some(names);
}

/** @param {Snapshot} snapshot @param {string[]} [states] */
export function taskTable({ processes }, states = STATES) {
  const rows = processes.flatMap(({ name, tasks = [] }) =>
    tasks.map((task) => ({ ...task, name: `${name}/${task.name}`, state: task.state ?? 'active' })));
  return table({
    label: 'tasks', rows: rows.filter(({ state }) => states.includes(state)), id: (row) => row.name,
    columns: [
      { title: 'Task', value: (row) => row.name },
      { title: 'State', value: (row) => row.state },
      { title: 'Waits for', value: waitOf },
      { title: 'Waited', numeric: true, value: (row) => row.waiting_ms, show: (row) => span(row.waiting_ms) },
      { title: 'Holds', value: (row) => some((row.holds ?? []).map((hold) => hold.lock ?? hold.pool ?? '')) },
      { title: 'At', value: (row) => [row.where, row.note].filter(Boolean).join(' · ') },
    ],
  });
}
