/** What verdicts mean to the person on call. A tone is `alarm`, `unknown`, `notice`, `clear` or `quiet`. */
import { count, own, some } from './format.js';

const TONES = ['alarm', 'unknown', 'notice', 'clear', 'quiet'];
const TITLES = { deadlock: 'Deadlock', termination: 'Termination', garbage: 'Garbage', totals: 'Totals' };

/** @param {string} detector */
export const titleOf = (detector) => own(TITLES, detector) ?? detector;

/** The worst first. @param {string} tone */
export const rankOf = (tone) => TONES.indexOf(tone);

/** @param {import('./types.js').Result} result */
export function toneOf({ verdict, alarm }) {
  return verdict === 'found' ? (alarm ? 'alarm' : 'notice') : verdict;
}

/** @param {import('./types.js').Result} result */
export const gistOf = (result) => result.reason ?? result.summary ?? '';

/** @param {import('./types.js').Incident} incident */
export function incidentStanding({ state, kind }) {
  if (state !== 'open') return { tone: 'clear', word: 'Resolved' };
  if (kind === 'alarm') return { tone: 'alarm', word: 'Alarm' };
  return { tone: 'unknown', word: kind === 'stalled' ? 'Stalled' : 'Unknown' };
}

/** @param {import('./types.js').Application} application */
export function standingOf({ results, open_incidents: incidents, members, missing, epoch }) {
  const all = Object.values(results);
  const alarm = all.find((result) => result.alarm) ?? incidents.find((incident) => incident.kind === 'alarm');
  if (alarm) return { tone: 'alarm', word: 'Alarm', why: alarm.summary ?? '' };
  if (incidents.length) return { ...incidentStanding(incidents[0]), why: incidents[0].summary };
  if (missing.length)
    return { tone: 'unknown', word: 'Unknown', why: `${some(missing)} did not report in the last round` };
  if (members.missing)
    return { tone: 'unknown', word: 'Unknown', why: `${count(members.missing, 'process', 'processes')} missing` };
  const unknown = all.find((result) => result.verdict === 'unknown');
  if (unknown) return { tone: 'unknown', word: 'Unknown', why: gistOf(unknown) };
  if (!epoch) return { tone: 'quiet', word: 'Waiting', why: 'No round has been taken yet' };
  if (!members.connected) return { tone: 'quiet', word: 'Not running', why: 'No process is connected' };
  const found = all.find((result) => result.verdict === 'found');
  return { tone: 'clear', word: found ? 'No alarm' : 'All right', why: found ? gistOf(found) : 'Nothing is wrong' };
}
