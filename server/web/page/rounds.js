/** Loads an application's rounds and snapshots for the views. */
import { getSnapshot, list } from './api.js';
import { path } from './links.js';
import { useLive } from './live.js';

/**
 * The newest `most` rounds, newest first. A refresh fetches only what is new.
 * @param {string} application @param {number} most @param {number} [before] Only epochs below it.
 */
export function useRounds(application, most, before) {
  return useLive(async (/** @type {import('./types.js').Round[] | undefined} */ known = []) => {
    const query = { since: known[0]?.epoch ?? 0, ...before && { after: before } };
    /** @type {typeof known} */
    const fresh = await list(path('applications', application, 'history'), query, most);
    return fresh.length ? [...fresh, ...known].slice(0, most) : known;
  }, [application, most, before]);
}

/** @param {string} application @param {?(number | string)} epoch A number, `latest`, or null for none. */
export function useSnapshot(application, epoch) {
  return useLive(async () => epoch ? getSnapshot(application, epoch) : null, [application, epoch],
    (snapshot) => snapshot !== null && epoch !== 'latest');
}

/** The snapshot that a finding was made in. @param {import('./types.js').Finding} finding */
export const useSnapshotOf = ({ application, epoch, live }) => useSnapshot(application, live ? 'latest' : epoch);
