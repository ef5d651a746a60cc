/** Numbers, times and names as people read them. */

const grouped = new Intl.NumberFormat('en-US');
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' });
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
export const NONE = '–';

/** Exact at any size. @param {string | number | bigint | null | undefined} value */
export function whole(value) {
  return value === undefined || value === null ? NONE : grouped.format(BigInt(value)).replace('-', '−');
}

/** @param {string | bigint | undefined} value */
export function signed(value) {
  return (value !== undefined && BigInt(value) > 0n ? '+' : '') + whole(value);
}

/** @param {number} number @param {string} one @param {string} [many] */
export function count(number, one, many = `${one}s`) {
  return `${whole(number)} ${number === 1 ? one : many}`;
}

/** @param {number | undefined} ms */
export function span(ms) {
  if (ms === undefined) return NONE;
  if (ms < 1) return ms > 0 ? `${Math.round(ms * 1000)} µs` : '< 1 ms';
  if (ms < 1000) return `${ms < 10 ? Number(ms.toFixed(1)) : Math.floor(ms)} ms`;
  const seconds = Math.floor(ms / 1000);
  if (seconds < 10) return `${Math.floor(ms / 100) / 10} s`;
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min ${seconds % 60} s`;
  const hours = Math.floor(minutes / 60);
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} days`;
}

/** @param {number | undefined} us */
export const microseconds = (us) => span(us === undefined ? us : us / 1000);

/** @param {?number} ms */
export function ago(ms) {
  if (!ms) return 'never';
  const age = Date.now() - ms;
  return age < 3000 ? 'just now' : `${span(age - age % 1000)} ago`;
}

/** With its date, unless that is today. @param {number} ms */
export function moment(ms) {
  return (new Date(ms).toDateString() === new Date().toDateString() ? clock : calendar).format(ms);
}

/** @param {string[]} names @param {number} [total] How many there are, if `names` has only some. */
export function some(names, total = names.length) {
  const shown = names.slice(0, 3);
  return shown.join(', ') + (total > shown.length ? ` and ${whole(total - shown.length)} more` : '');
}

/** Keeps both ends, where names tend to differ. @param {string} text @param {number} most */
export function clip(text, most) {
  const letters = [...text];
  const half = Math.floor((most - 1) / 2);
  return letters.length <= most ? text : `${letters.slice(0, half).join('')}…${letters.slice(-half).join('')}`;
}

/** Users choose the keys, and `constructor` is as good a name as any.
 * @template T @param {Record<string, T> | null | undefined} record @param {string} key */
export const own = (record, key) => record && Object.hasOwn(record, key) ? record[key] : undefined;

/** A source line without its folders. @param {string} [where] */
export const fileOf = (where = '') => where.replace(/^[\w./-]*\/(?=[^/]+:\d+$)/, '');
