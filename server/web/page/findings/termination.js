/** Termination: what is still busy. */
import { count, some, whole } from '../format.js';
import { bar, facts, largest, loaded, note, section } from '../parts/basics.js';
import { taskTable } from '../parts/cut.js';
import { table } from '../parts/table.js';
import { useSnapshotOf } from '../rounds.js';

/** @param {import('../types.js').Finding<{active: number, waiting: number, pending: number, busy: string[],
 *   without_tasks: string[], channels: {from: string, to: string, name?: string, pending: number}[],
 *   more_channels: number}>} finding */
export function Termination(finding) {
  const { verdict, active, waiting, pending, busy = [], without_tasks: bare = [], channels = [] } = finding.result;
  const snapshot = useSnapshotOf(finding);
  if (verdict !== 'clear') return section('Tasks', loaded(snapshot, (found) => found && taskTable(found)));
  const most = largest(channels.map((channel) => channel.pending));
  const more = finding.result.more_channels ?? 0;
  return [
    section('Still busy',
      facts([['Active tasks', whole(active)], ['Waiting tasks', whole(waiting)], ['Pending messages', whole(pending)],
        ['Busy processes', whole(busy.length)]]),
      bare.length > 0 && note(`A process that declares no tasks counts as busy: ${some(bare)}.`),
      busy.length > 0 && loaded(snapshot, (found) => found && taskTable(found, ['active', 'waiting']))),
    section('Messages on their way', table({
      label: 'pending messages', rows: channels, id: (channel) => channels.indexOf(channel),
      columns: [
        { title: 'From', value: (channel) => channel.from },
        { title: 'To', value: (channel) => channel.name ? `${channel.to} (${channel.name})` : channel.to },
        { title: 'Pending', numeric: true, value: (channel) => channel.pending,
          show: (channel) => bar(whole(channel.pending), channel.pending, most) },
      ],
    }), more > 0 && note(`And on ${count(more, 'more channel')}.`)),
  ];
}
