/** Any snapshot, to browse or download. */
import { h } from 'preact';
import { download, get } from '../api.js';
import { el } from '../element.js';
import { microseconds, moment, some, whole } from '../format.js';
import { gistOf, titleOf, toneOf } from '../health.js';
import { path, toApplication } from '../links.js';
import { useLive } from '../live.js';
import { Action } from '../parts/action.js';
import { badge, facts, link, loaded, note, section } from '../parts/basics.js';
import { channelTable, taskTable } from '../parts/cut.js';
import { table } from '../parts/table.js';
import { Tree } from '../parts/tree.js';
import { useSnapshot } from '../rounds.js';

/** @typedef {import('../types.js').Snapshot} Snapshot */

/** A round's results, and its neighbours: epochs rise, but not always by one.
 * @param {string} application @param {number} epoch */
async function loadSurroundings(application, epoch) {
  const route = path('applications', application);
  const [from, before] = await Promise.all([
    get(`${route}/results?after=${epoch - 1}&limit=2`), get(`${route}/history?after=${epoch}&limit=1`)]);
  /** @type {Record<string, import('../types.js').Result>} */
  const results = from.items[0]?.epoch === epoch ? from.items[0].results : {};
  return { results, previous: before.items[0]?.epoch, next: from.items[1]?.epoch };
}

/** @param {{application: string, epoch: number}} props */
function Surroundings({ application, epoch }) {
  const state = useLive(() => loadSurroundings(application, epoch), [application, epoch], ({ next }) => next);
  return loaded(state, ({ results, previous, next }) => [
    table({
      label: 'verdicts', rows: Object.entries(results), id: ([detector]) => detector, stacks: true,
      columns: [
        { title: 'Detector', value: ([detector]) => titleOf(detector) },
        { title: 'Verdict', value: ([, result]) => result.verdict,
          show: ([, result]) => badge(toneOf(result), result.verdict) },
        { title: 'Summary', value: ([, result]) => gistOf(result),
          show: ([, result]) => el('div.prose', gistOf(result)) },
      ],
    }),
    el('p.actions', previous && link(toApplication(application, 'snapshots', previous), `← Round ${previous}`),
      next && link(toApplication(application, 'snapshots', next), `Round ${next} →`)),
  ]);
}

/** @param {string} application @param {Snapshot} snapshot @param {boolean} latest */
function heading(application, snapshot, latest) {
  const { epoch, time_ms: time, duration_us: duration, processes, missing = [], doubts = [] } = snapshot;
  const run = () => download(path('applications', application, 'snapshots', epoch), `${application}-${epoch}.json`);
  return section(latest ? 'The latest snapshot' : `Snapshot of round ${epoch}`,
    facts([['Round', link(toApplication(application, 'snapshots', epoch), epoch)],
      ['Taken', time && moment(time)], ['Took', microseconds(duration)],
      ['Processes', whole(processes.length)], ['Missing', some(missing)]]),
    doubts.map((doubt) => el('p.problem', doubt)),
    !latest && h(Surroundings, { application, epoch }),
    el('div.actions', h(Action, { label: 'Download JSON', run }), h(Action, {
      label: 'Open',
      field: el('input', { 'name': 'input', 'type': 'number', 'min': 1, 'required': true, 'placeholder': 'Round',
        'aria-label': 'Round to open' }),
      run: async (wanted) => { location.hash = toApplication(application, 'snapshots', wanted); },
    })));
}

/** @param {{application: string, epoch: string}} props */
export function SnapshotView({ application, epoch }) {
  return loaded(useSnapshot(application, epoch), (snapshot) => snapshot ? [
    heading(application, snapshot, epoch === 'latest'),
    section('Tasks', taskTable(snapshot)),
    section('Channels', channelTable(snapshot)),
    section('The whole document', h(Tree, { value: snapshot })),
  ] : note(epoch === 'latest' ? 'There is no snapshot yet.' : `The store has no snapshot of round ${epoch}.`));
}
