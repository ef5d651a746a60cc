/**
 * Keeps views current. The event stream only says when to look again, so an event that is lost costs nothing, and
 * polling can stand in for it.
 */
import { useEffect, useState } from 'preact/hooks';
import { request } from './api.js';

const GAP_MS = 1000;
const POLL_MS = 2000;
const STREAM_RETRY_MS = 5000;

/** @type {Set<() => void>} */
const watchers = new Set();
let paused = false;
let eventPending = false;
let refreshedAt = 0;

export function refresh() {
  eventPending = false;
  refreshedAt = performance.now();
  watchers.forEach((watcher) => watcher());
}

/** @param {boolean} value */
export function setPaused(value) {
  paused = value;
  if (!paused) refresh();
}

/** @param {number} ms */
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** A browser allows few connections to one server, so a hidden tab gives its own up. */
async function readStream() {
  const hidden = new AbortController();
  document.addEventListener('visibilitychange', () => hidden.abort(), { signal: hidden.signal });
  try {
    const reader = (await request('/stream', { signal: hidden.signal })).body?.getReader();
    while (reader && !(await reader.read()).done) eventPending = true;
  } catch {
    // Polling covers for it, and shows the error if the server is at fault.
  } finally {
    hidden.abort();
  }
}

export async function startLive() {
  setInterval(() => {
    const due = performance.now() - refreshedAt >= (eventPending ? GAP_MS : POLL_MS);
    if (due && !paused && !document.hidden) refresh();
  }, 100);
  for (;;) {
    if (!document.hidden) await readStream();
    await sleep(STREAM_RETRY_MS);
  }
}

/**
 * What `load` gives, afresh at each refresh. The last good data stays through an error.
 * @template T
 * @param {(previous: T | undefined) => Promise<T>} load
 * @param {unknown[]} inputs What `load` depends on.
 * @param {(data: T) => boolean} [isFinal] Whether this data can no longer change.
 * @returns {{data?: T, error?: import('./api.js').ApiError}}
 */
export function useLive(load, inputs, isFinal) {
  const key = JSON.stringify(inputs);
  const [state, setState] = useState(/** @type {{key?: string, data?: T, error?: any}} */ ({}));
  useEffect(() => {
    /** @type {T | undefined} */
    let data;
    let busy = false;
    let wanted = true;
    async function update() {
      if (busy || (data !== undefined && isFinal?.(data))) return;
      busy = true;
      const started = performance.now();
      const error = await load(data).then((loaded) => { data = loaded; }, (failure) => failure);
      if (wanted) setState({ key, data, error });
      // What is slow to load is loaded less often.
      await sleep(Math.min(2 * (performance.now() - started), 10000));
      busy = false;
    }
    watchers.add(update);
    update();
    return () => {
      wanted = false;
      watchers.delete(update);
    };
  }, [key]);
  return state.key === key ? state : {};
}
