/** Lists of incidents. */
import { useState } from 'preact/hooks';
import { list } from '../api.js';
import { el } from '../element.js';
import { moment, span } from '../format.js';
import { incidentStanding, titleOf } from '../health.js';
import { path, toApplication, toIncident } from '../links.js';
import { useLive } from '../live.js';
import { badge, link, loaded, section } from '../parts/basics.js';
import { table } from '../parts/table.js';

/** @typedef {import('../types.js').Incident} Incident */

/** @param {Incident} incident */
export const lasted = (incident) => Math.max(0, (incident.resolved_ms ?? Date.now()) - incident.opened_ms);

/** @param {Incident[]} rows */
export const incidentTable = (rows) => table({
  label: 'incidents', rows, id: (row) => row.id, stacks: true, empty: 'There has been no incident.',
  columns: [
    { title: 'What', value: (row) => row.summary,
      show: (row) => el('div.prose', link(toIncident(row.id), row.summary)) },
    { title: 'State', value: (row) => incidentStanding(row).word,
      show: (row) => badge(incidentStanding(row).tone,
        incidentStanding(row).word + (row.state === 'open' && row.acknowledged_ms ? ', acknowledged' : '')) },
    { title: 'Application', value: (row) => row.application,
      show: (row) => link(toApplication(row.application), row.application) },
    { title: 'Detector', value: (row) => titleOf(row.detector) },
    { title: 'Opened', numeric: true, value: (row) => row.opened_ms, show: (row) => moment(row.opened_ms) },
    { title: 'Lasted', numeric: true, value: lasted, show: (row) => span(lasted(row)) },
  ],
});

/** @param {{application?: string}} props */
export function Incidents({ application }) {
  const [most, setMost] = useState(500);
  const route = application === undefined ? '/incidents' : path('applications', application, 'incidents');
  return [
    application === undefined && el('h1', 'Incidents'),
    loaded(useLive(() => list(route, { state: 'all' }, most), [route, most]), (rows) =>
      section('Newest first', incidentTable(rows),
        rows.length === most && el('button', { onClick: () => setMost(most * 4) }, 'Load older incidents'))),
  ];
}
