/** One incident, explained by the evidence of the round that opened it. Alerts link here. */
import { h } from 'preact';
import { get, post } from '../api.js';
import { el } from '../element.js';
import { Finding } from '../findings/finding.js';
import { moment, span } from '../format.js';
import { incidentStanding, titleOf } from '../health.js';
import { path, toApplication } from '../links.js';
import { useLive } from '../live.js';
import { Action } from '../parts/action.js';
import { banner, facts, link, loaded, note, section } from '../parts/basics.js';
import { IncidentTrace } from '../trace/trace.js';
import { lasted } from './incidents.js';

/** @typedef {import('../types.js').Incident} Incident */

const SILENCES = { '1h': 'for 1 hour', '4h': 'for 4 hours', '1d': 'for 1 day', '7d': 'for 7 days' };

/** @param {Incident} incident */
function summary(incident) {
  const { id, application, detector, resolved_ms: resolved } = incident;
  const { tone, word } = incidentStanding(incident);
  /** @param {?number} epoch */
  const round = (epoch) => epoch && link(toApplication(application, 'snapshots', epoch), `round ${epoch}`);
  return banner(tone, incident.summary,
    el('p', `${word} · Incident ${id} · `, `${titleOf(detector)} in `, link(toApplication(application), application),
      incident.evidence && [' · ', link(toApplication(application, 'detectors', detector), 'Latest round')]),
    facts([
      ['Opened', moment(incident.opened_ms)],
      [resolved ? 'Lasted' : 'Open for', span(lasted(incident))],
      ['Resolved', resolved && moment(resolved)],
      ['Last good', round(incident.last_good_epoch)],
      ['First bad', round(incident.first_bad_epoch)],
      ['Acknowledged',
        incident.acknowledged_ms && `${moment(incident.acknowledged_ms)} by ${incident.acknowledged_by}`],
      ['Reason', incident.acknowledged_reason],
    ]));
}

/** @param {Incident} incident */
function responses(incident) {
  const { id, detector, kind, silenced_until_ms: until } = incident;
  const writesOff = detector === 'totals' && kind === 'alarm';
  return section('Respond',
    !incident.acknowledged_ms && h(Action, {
      key: 'acknowledge',
      label: 'Acknowledge',
      question: writesOff ? 'Accept the drift shown here? The audit records it, and the alarm ends.' : '',
      field: el('input', { 'name': 'input', 'required': true, 'placeholder': 'Reason', 'aria-label': 'Reason' }),
      run: (reason) => post(path('incidents', id, 'acknowledge'), { reason }).then(() => 'Acknowledged.'),
    }),
    h(Action, {
      key: 'silence',
      label: 'Silence alerts',
      field: el('select', { 'name': 'input', 'aria-label': 'How long to silence them' },
        Object.entries(SILENCES).map(([value, words]) => el('option', { value }, words))),
      run: (duration) => post(path('incidents', id, 'silence'), { duration }).then(() => 'Silenced.'),
    }),
    until ? note(`Alerts are silenced until ${moment(until)}.`) : null);
}

/** @param {{id: string}} props */
export function IncidentView({ id }) {
  const state = useLive(async (/** @type {Incident | undefined} */ known) => {
    const fresh = await get(path('incidents', id));
    // The evidence never changes, and keeping the same object spares laying it out again.
    return /** @type {Incident} */ ({ ...fresh, evidence: known?.evidence ?? fresh.evidence });
  }, [id]);
  return loaded(state, (incident) => {
    const { application, detector, evidence, first_bad_epoch: epoch } = incident;
    return [
      summary(incident),
      incident.kind !== 'alarm' && section('What is missing', el('p', evidence?.reason ?? incident.summary),
        note(['See the ', link(toApplication(application, 'processes'), 'processes'), ' and the ',
          link(toApplication(application, 'rounds'), 'history of rounds'), '.'])),
      evidence && h(Finding, { application, detector, epoch: epoch ?? 0, result: evidence, incident }),
      incident.state === 'open' && responses(incident),
      h(IncidentTrace, { key: 'trace', id: incident.id }),
    ];
  });
}
