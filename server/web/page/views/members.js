/** An application's processes, its channels, and who came and went. */
import { h } from 'preact';
import { list, post } from '../api.js';
import { el } from '../element.js';
import { NONE, ago, microseconds, moment, own, whole } from '../format.js';
import { rankOf } from '../health.js';
import { path } from '../links.js';
import { useLive } from '../live.js';
import { Action } from '../parts/action.js';
import { badge, bar, facts, largest, loaded, note, section } from '../parts/basics.js';
import { backlogOf, channelTable, taskTally } from '../parts/cut.js';
import { compare, table } from '../parts/table.js';
import { useSnapshot } from '../rounds.js';

/** @typedef {import('../types.js').Member} Member */

const TONES = { connected: 'clear', silent: 'unknown', disconnected: 'unknown', left: 'quiet' };
const EVENTS_KEPT = 10000;

/** Those that are missing come first. @param {Member[]} members @param {?import('../types.js').Snapshot} [snapshot] */
function processRows(members, snapshot) {
  const reports = new Map(snapshot?.processes.map((process) => [process.name, process]));
  /** @type {Map<string, number>} */
  const backlogs = new Map();
  // A queue's `to` is its own name, which a process may share.
  for (const channel of (snapshot?.channels ?? []).filter(({ sharing }) => sharing !== 'queue'))
    backlogs.set(channel.to, (backlogs.get(channel.to) ?? 0) + backlogOf(channel));
  return members.map((member) => ({
    ...member, tone: own(TONES, member.state) ?? 'quiet', report: reports.get(member.name),
    backlog: backlogs.get(member.name) ?? 0,
  })).sort((a, b) => rankOf(a.tone) - rankOf(b.tone) || compare(a.name, b.name));
}

/** @param {string} application @param {string} name */
const forget = (application, name) => h(Action, {
  label: 'Forget', question: `Forget ${name}? Do so only if it is gone for good: what it held is written off.`,
  run: () => post(path('applications', application, 'processes', name, 'forget')).then(() => 'Forgotten.'),
});

/** @param {string} application @param {ReturnType<typeof processRows>} rows */
function processTable(application, rows) {
  const most = largest(rows.map((row) => row.backlog));
  return table({
    label: 'processes', rows, id: (row) => row.name, stacks: true, empty: 'No process has joined.',
    columns: [
      { title: 'Process', value: (row) => row.name },
      { title: 'State', value: (row) => row.state, show: (row) =>
        el('div.chips', badge(row.tone, row.state), row.tone === 'unknown' && forget(application, row.name)) },
      { title: 'Tasks', value: (row) => row.report ? taskTally(row.report) : NONE },
      { title: 'Backlog to it', numeric: true, value: (row) => row.backlog,
        show: (row) => bar(whole(row.backlog), row.backlog, most) },
      { title: 'Paused', numeric: true, value: (row) => row.report?.pause_us,
        show: (row) => microseconds(row.report?.pause_us) },
      { title: 'Reported in', numeric: true, value: (row) => row.report?.report_us,
        show: (row) => microseconds(row.report?.report_us) },
      { title: 'Last report', numeric: true, value: (row) => row.reported_ms ?? 0,
        show: (row) => ago(row.reported_ms) },
    ],
  });
}

/** @param {{application: string}} props */
export function Processes({ application }) {
  const snapshot = useSnapshot(application, 'latest').data;
  const members = useLive(() => list(path('applications', application, 'processes')), [application]);
  return section('Processes', loaded(members, (/** @type {Member[]} */ all) => [
    facts(Object.keys(TONES).map((state) =>
      [state[0].toUpperCase() + state.slice(1), whole(all.filter((member) => member.state === state).length)])),
    processTable(application, processRows(all, snapshot)),
  ]));
}

/** @param {{application: string}} props */
export function Channels({ application }) {
  return section('Channels', loaded(useSnapshot(application, 'latest'),
    (snapshot) => snapshot ? channelTable(snapshot) : note('There is no snapshot yet.')));
}

/** @param {{application: string}} props */
export function Events({ application }) {
  const events = useLive(async (/** @type {import('../types.js').MemberEvent[] | undefined} */ known = []) => {
    /** @type {typeof known} */
    const fresh = await list(path('applications', application, 'events'), { after: known[0]?.id ?? 0 });
    return [...fresh.reverse(), ...known].slice(0, EVENTS_KEPT);
  }, [application]);
  return section('Who came and went', loaded(events, (rows) => table({
    label: 'events', rows, id: (row) => row.id, stacks: true,
    columns: [
      { title: 'Time', value: (row) => row.time_ms, show: (row) => moment(row.time_ms) },
      { title: 'Event', value: (row) => row.kind },
      { title: 'Detail', value: (row) => row.detail, show: (row) => el('div.prose', row.detail) },
      { title: 'Round', numeric: true, value: (row) => row.epoch },
    ],
  })));
}
