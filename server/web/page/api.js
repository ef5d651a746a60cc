/** Requests to the HTTP API, with the token if there is one. */
import { path } from './links.js';

const TOKEN = 'stillpoint-token';

/** Tells of `refused`, when the server wants another token. */
export const access = new EventTarget();
export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;

/** @param {?string} token */
export function setToken(token) {
  if (token) sessionStorage.setItem(TOKEN, token);
  else sessionStorage.removeItem(TOKEN);
}

export class ApiError extends Error {
  /** @param {number} status 0 if there was no answer. @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {string} route Below /api/v1. @param {RequestInit} [options] */
export async function request(route, options) {
  const headers = new Headers(options?.headers);
  if (hasToken()) headers.set('Authorization', `Bearer ${sessionStorage.getItem(TOKEN)}`);
  const response = await fetch(`api/v1${route}`, { signal: AbortSignal.timeout(30000), ...options, headers })
    .catch(() => { throw new ApiError(0, 'the server does not answer'); });
  if (response.ok) return response;
  if (response.status === 401) access.dispatchEvent(new Event('refused'));
  const body = await response.json().catch(() => null);
  throw new ApiError(response.status, body?.error?.message ?? `the server answered ${response.status}`);
}

/** Keeps the digits of an integer that a double would round, in browsers that tell them.
 * @param {string} _key @param {unknown} value @param {{source?: string}} [context] */
function keepDigits(_key, value, context) {
  const digits = context?.source ?? '';
  return typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(digits) ? digits : value;
}

/** @param {string} route @returns {Promise<any>} */
export async function get(route) {
  const text = await (await request(route)).text();
  return JSON.parse(text, /[:,[]-?\d{16}/.test(text) ? keepDigits : undefined);
}

/** @param {string} route @param {object} [body] @returns {Promise<any>} */
export async function post(route, body) {
  const headers = { 'Content-Type': 'application/json' };
  return (await request(route, { method: 'POST', ...body && { headers, body: JSON.stringify(body) } })).json();
}

/** A list's items, across its pages.
 * @param {string} route @param {Record<string, string | number>} [query] @returns {Promise<any[]>} */
export async function list(route, query = {}, most = Infinity) {
  const parameters = new URLSearchParams(Object.entries(query).map(([key, value]) => [key, String(value)]));
  const items = [];
  for (;;) {
    parameters.set('limit', String(Math.min(1000, most - items.length)));
    const page = await get(`${route}?${parameters}`);
    items.push(...page.items);
    if (page.next === null || items.length >= most) return items;
    parameters.set('after', page.next);
  }
}

/** Null if it is not in the store.
 * @param {string} application @param {number | string} epoch @returns {Promise<?import('./types.js').Snapshot>} */
export function getSnapshot(application, epoch) {
  return get(path('applications', application, 'snapshots', epoch)).catch((error) => {
    if (error.status !== 404) throw error;
    return null;
  });
}

/** A link could not send the token. @param {string} route @param {string} name */
export async function download(route, name) {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(await (await request(route)).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
