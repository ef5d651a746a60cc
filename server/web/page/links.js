/** The address of every view. The part after `#` mirrors the API's paths. */

/** @param {(string | number)[]} segments */
export const path = (...segments) => segments.map((segment) => `/${encodeURIComponent(segment)}`).join('');

/** @param {string} application @param {(string | number)[]} rest */
export const toApplication = (application, ...rest) => `#${path('applications', application, ...rest)}`;

/** @param {number} id */
export const toIncident = (id) => `#${path('incidents', id)}`;

/** An event of an incident's trace. @param {number} id @param {string} process @param {number} number */
export const toEvent = (id, process, number) => toIncident(id) + path('events', process, number);

/** The segments of the present address, or null if it is malformed. */
export function here() {
  try {
    return location.hash.slice(1).split('/').filter(Boolean).map(decodeURIComponent);
  } catch {
    return null;
  }
}
