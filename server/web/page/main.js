/** The frame around every view, and the choice of view by address. */
import 'uplot/dist/uPlot.min.css';
import './frame.css';
import './parts/parts.css';
import './findings/wait-graph.css';
import './trace/trace.css';
import { h, render } from 'preact';
import { useEffect, useErrorBoundary, useState } from 'preact/hooks';
import { access, get, hasToken, setToken } from './api.js';
import { el } from './element.js';
import { here } from './links.js';
import { refresh, setPaused, startLive, useLive } from './live.js';
import { badge, banner, link } from './parts/basics.js';
import { ApplicationView } from './views/application.js';
import { Connect } from './views/connect.js';
import { IncidentView } from './views/incident.js';
import { Incidents } from './views/incidents.js';
import { Overview } from './views/overview.js';
import { Token } from './views/token.js';

/** @typedef {{version: string, listen?: string, store: {ok: boolean, error: ?string}}} Status */

const focusMain = () => document.querySelector('main')?.focus({ preventScroll: true });

/** @param {{route: ?string[], status?: Status}} props */
function View({ route, status }) {
  const [error] = useErrorBoundary(reportError);
  if (error) return banner('unknown', 'This view could not be drawn', el('p', String(error)));
  const [first, name, ...rest] = route ?? ['malformed'];
  if (first === undefined) return h(Overview, { status });
  if (first === 'connect') return h(Connect, { status });
  if (first === 'incidents') return name ? h(IncidentView, { id: name }) : h(Incidents, { application: undefined });
  if (first === 'applications' && name) return h(ApplicationView, { name, rest });
  return banner('quiet', 'There is no such view', el('p', link('#/', 'Go to the overview')));
}

/** @param {{route: ?string[], reachable: boolean}} props */
function Masthead({ route, reachable }) {
  const [paused, pause] = useState(false);
  useEffect(() => setPaused(paused), [paused]);
  /** @param {string} title @param {string} first */
  const entry = (title, first) =>
    el('a', { 'href': `#/${first}`, 'aria-current': (route?.[0] ?? '') === first && 'page' }, title);
  const [tone, word] = paused ? ['quiet', 'Paused'] : reachable ? ['clear', 'Live'] : ['unknown', 'Offline'];
  return el('header.masthead',
    el('button.skip', { onClick: focusMain }, 'Skip to the content'),
    el('a.brand', { href: '#/' }, el('img', { src: 'icon.svg', alt: '' }), 'Stillpoint'),
    el('nav.tabs', { 'aria-label': 'Main' },
      entry('Overview', ''), entry('Incidents', 'incidents'), entry('Connect', 'connect')),
    el('div.pulse', el('span', { role: 'status' }, badge(tone, word)),
      el('button', { onClick: () => pause(!paused) }, paused ? 'Resume' : 'Pause')));
}

function useRoute() {
  const [route, setRoute] = useState(here);
  useEffect(() => addEventListener('hashchange', () => {
    // Moving along a row of tabs leaves the focus in it.
    if (!document.activeElement?.closest('main nav')) {
      focusMain();
      scrollTo(0, 0);
    }
    setRoute(here());
  }), []);
  useEffect(() => {
    document.title = [route?.slice(route[0] === 'applications' ? 1 : 0).join(' '), 'Stillpoint']
      .filter(Boolean).join(' · ');
  }, [route]);
  return route;
}

function signOut() {
  setToken(null);
  location.reload();
}

function Page() {
  const route = useRoute();
  const [locked, setLocked] = useState(false);
  useEffect(() => access.addEventListener('refused', () => setLocked(true)), []);
  const { data: status, error } = useLive(() => /** @type {Promise<Status>} */ (get('/status')), []);
  const unlock = () => {
    setLocked(false);
    refresh();
  };
  return [
    h(Masthead, { route, reachable: error?.status !== 0 }),
    el('main.stack', { tabIndex: -1 },
      status?.store.ok === false && el('p.problem', { role: 'alert' }, `The store is failing: ${status.store.error}`),
      locked ? h(Token, { done: unlock }) : h(View, { key: route?.slice(0, 2).join('/'), route, status })),
    el('footer.actions', status && el('span', `Stillpoint ${status.version}`), link('licenses.txt', 'Licences'),
      hasToken() && el('button', { onClick: signOut }, 'Sign out')),
  ];
}

render(h(Page, {}), /** @type {HTMLElement} */ (document.getElementById('page')));
startLive();
