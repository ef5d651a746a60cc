/** One application: its state, and the tabs below it. */
import { h } from 'preact';
import { get, post } from '../api.js';
import { el } from '../element.js';
import { Finding } from '../findings/finding.js';
import { ago, count, own } from '../format.js';
import { gistOf, standingOf, titleOf, toneOf } from '../health.js';
import { path, toApplication, toIncident } from '../links.js';
import { useLive } from '../live.js';
import { Action } from '../parts/action.js';
import { badge, banner, link, loaded, note, section } from '../parts/basics.js';
import { Rounds } from './history.js';
import { Incidents, incidentTable } from './incidents.js';
import { Channels, Events, Processes } from './members.js';
import { SnapshotView } from './snapshot.js';

/** @typedef {import('../types.js').Application} Application */

const TABS = [['Verdicts'], ['Processes', 'processes'], ['Channels', 'channels'], ['Rounds', 'rounds'],
  ['Snapshot', 'snapshots', 'latest'], ['Incidents', 'incidents'], ['Events', 'events']];

/** @param {Application} application */
const verdicts = ({ name, results, open_incidents: incidents }) => [
  el('div.tiles', Object.entries(results).map(([detector, result]) =>
    el('a.card.tile', { key: detector, href: toApplication(name, 'detectors', detector) },
      el('h2', titleOf(detector), badge(toneOf(result), result.verdict)), el('p', gistOf(result))))),
  incidents.length > 0 && section('Open incidents', incidentTable(incidents)),
];

/** @param {Application} application @param {string} detector */
function latestFinding({ name, results, epoch, open_incidents: incidents }, detector) {
  const result = own(results, detector);
  if (!result) return note(`The latest round has no result of “${detector}”.`);
  const incident = incidents.find((each) => each.detector === detector);
  return [
    el('div.finding', el('h2', titleOf(detector), badge(toneOf(result), result.verdict)),
      el('p', gistOf(result), incident && [' · ', link(toIncident(incident.id), `Incident ${incident.id}`)])),
    h(Finding, { key: detector, application: name, detector, epoch, result, incident, live: true }),
  ];
}

/** @param {Application} application @param {string[]} rest */
function tab(application, [which, detail]) {
  const props = { application: application.name };
  switch (which) {
    case undefined: return verdicts(application);
    case 'detectors': return latestFinding(application, detail);
    case 'processes': return h(Processes, props);
    case 'channels': return h(Channels, props);
    case 'rounds': return h(Rounds, { ...props, before: Number(detail) || undefined });
    case 'snapshots': return h(SnapshotView, { ...props, epoch: detail ?? 'latest' });
    case 'incidents': return h(Incidents, props);
    case 'events': return h(Events, props);
    default: return note('There is no such view.');
  }
}

/** @param {{name: string, rest: string[]}} props */
export function ApplicationView({ name, rest }) {
  const route = path('applications', name);
  const current = rest[0] === 'detectors' ? undefined : rest[0];
  const run = () => post(`${route}/rounds`).then(({ epoch }) => `Asked for round ${epoch}.`);
  return loaded(useLive(() => get(route), [name]), (/** @type {Application} */ application) => {
    const { tone, word, why } = standingOf(application);
    const { epoch, time_ms: time, members } = application;
    return [
      banner(tone, name, el('p', el('b', word), ` · ${why}`), el('div.actions',
        note([count(members.connected, 'process', 'processes'), ' connected',
          epoch > 0 && ` · round ${epoch}, ${ago(time)}`]),
        h(Action, { label: 'Take a snapshot', run }))),
      el('nav.tabs', { 'aria-label': 'Views of the application' }, TABS.map(([title, ...segments]) =>
        el('a', { 'href': toApplication(name, ...segments), 'aria-current': segments[0] === current && 'page' },
          title))),
      el('div.stack', { key: rest[0] }, tab(application, rest)),
    ];
  });
}
