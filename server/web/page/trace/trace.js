/** How it came to an incident: its trace as a diagram and as a list, and the event that is chosen in them. */
import { h } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { get } from '../api.js';
import { el } from '../element.js';
import { count, fileOf, microseconds, some, whole } from '../format.js';
import { here, path, toEvent, toIncident } from '../links.js';
import { useLive } from '../live.js';
import { loaded, note, section } from '../parts/basics.js';
import { table } from '../parts/table.js';
import { Diagram } from './diagram.js';
import { modelOf, nameOf, pastOf } from './model.js';

/**
 * @typedef {import('../types.js').Trace} Trace
 * @typedef {import('../types.js').Content} Content
 * @typedef {import('./model.js').Point} Point
 * @typedef {import('./model.js').Model} Model
 * @typedef {import('./diagram.js').Choice & {unknown?: string, linked?: boolean}} Choice
 *   `linked` if the address named it, and `unknown` if the trace has no event of that name.
 */

const MOST_NEIGHBOURS = 8;
/** Browsers refuse to change the address as often as a held key repeats. */
const ADDRESS_DELAY_MS = 150;

/** @param {Model} model @returns {Choice} */
function choiceInAddress({ lanes }) {
  const [, , word, process, number] = here() ?? [];
  if (word !== 'events') return {};
  const chosen = lanes.find(({ name }) => name === process)?.points.find((point) => String(point.number) === number);
  return { chosen, linked: true, unknown: chosen ? undefined : `${process ?? ''}:${number ?? ''}` };
}

/** The choice follows the address, and the address the choice, without filling the history.
 * @param {number} id @param {Model} model */
function useChoice(id, model) {
  const state = useState(() => choiceInAddress(model));
  const [{ chosen, linked }, setChoice] = state;
  useEffect(() => {
    const follow = () => setChoice(choiceInAddress(model));
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, [model]);
  useEffect(() => {
    if (linked) return undefined;
    const address = chosen ? toEvent(id, chosen.lane.name, chosen.number) : toIncident(id);
    const was = location.hash;
    const timer = setTimeout(() => location.hash === was && history.replaceState(null, '', address), ADDRESS_DELAY_MS);
    return () => clearTimeout(timer);
  }, [chosen, linked]);
  return state;
}

/** @param {Trace} trace */
const absences = ({ absent }) => [...new Set(absent.map(({ reason }) => reason))].map((reason) =>
  `Nothing from ${some(absent.filter((each) => each.reason === reason).map(({ name }) => name))}: ${reason}. `);

/** @param {Trace} trace @param {Model} model */
function scope(trace, { points, lanes, links, epoch }) {
  const crossing = links.filter(({ crosses }) => crosses).length;
  const dropped = lanes.filter((lane) => lane.points[0]?.number > 1).map(({ name }) => name);
  return note([
    `${count(points.length, 'event')} of ${count(lanes.length, 'process', 'processes')}. `,
    epoch !== null && points.some(({ kind }) => kind === 'send')
      && `${dropped.length ? 'At least ' : ''}${count(crossing, 'message crosses', 'messages cross')} the cut. `,
    dropped.length > 0 && `Older events of ${some(dropped)} were dropped. `,
    absences(trace),
  ]);
}

/** @param {Point} point @param {Set<Point>} past @param {(point: Point) => Content} linkTo */
function details(point, past, linkTo) {
  /** @param {string} words @param {[Point | undefined, string][]} ends */
  const neighbours = (words, ends) => ends.length > 0 && el('span', `${words} `,
    ends.slice(0, MOST_NEIGHBOURS).map(([end, kind], index) => end && [index > 0 && ', ', linkTo(end), ` (${kind})`]),
    ends.length > MOST_NEIGHBOURS && ` and ${whole(ends.length - MOST_NEIGHBOURS)} more`);
  const side = point.inside === null ? '' : point.inside ? 'before the cut' : 'after the cut';
  return [
    el('p.gist', linkTo(point), ' ', point.text),
    note([point.task && `Task ${point.task}`, point.where, `at ${microseconds(point.at_us)}`, side,
      `${count(past.size - 1, 'event')} in its causal past`].filter(Boolean).join(' · ')),
    el('p.actions', neighbours('Caused by', point.causes.map(({ from, kind }) => [from, kind])),
      neighbours('Leads to', point.effects.filter(({ to }) => to).map(({ to, kind }) => [to, kind])),
      point.effects.some(({ to }) => !to) && el('span', 'Its receipt is not in the trace'),
      point.effects.some(({ crosses }) => crosses) && el('span', 'Crosses the cut')),
  ];
}

/** @param {Model} model @param {Set<Point>} past @param {(point: Point) => Content} linkTo */
function overview({ focus }, past, linkTo) {
  if (!focus.length) return note('The finding is about no event in particular. Choose one to see its causal past.');
  return [
    el('p.gist', 'The finding is about ',
      focus.slice(0, MOST_NEIGHBOURS).map((point, index) => [index > 0 && ', ', linkTo(point)]),
      focus.length > MOST_NEIGHBOURS && ` and ${whole(focus.length - MOST_NEIGHBOURS)} more`),
    note(`${count(past.size - focus.length, 'earlier event')} led there. Choose any event to see its own causal past.`),
  ];
}

/** @param {{model: Model, past: Set<Point>, chosen?: Point, linkTo: (point: Point) => Content}} props */
function Events({ model, past, chosen, linkTo }) {
  const [wanted, setList] = useState('past');
  const newestFirst = useMemo(() => [...model.points].sort((a, b) => b.column - a.column), [model]);
  /** @type {Record<string, [string, (point: Point) => boolean]>} */
  const lists = {
    past: [chosen ? 'This event and its causal past' : 'What led to the finding', (point) => past.has(point)],
    crossing: ['Messages that cross the cut', (point) => point.effects.some(({ crosses }) => crosses)],
    all: ['All events', () => true],
  };
  const list = wanted === 'past' && !past.size ? 'all' : wanted;
  const onChange = (/** @type {{currentTarget: HTMLSelectElement}} */ event) => setList(event.currentTarget.value);
  return el('div.events',
    el('select', { 'aria-label': 'Which events to list', 'value': list, onChange }, Object.entries(lists)
      .map(([value, [words]]) => el('option', { value, disabled: value === 'past' && !past.size }, words))),
    el('div', { key: list === 'past' ? chosen?.index : list }, table({
      label: 'events', rows: newestFirst.filter(lists[list][1]), id: (point) => point.index,
      marked: (point) => model.focus.includes(point),
      columns: [
        { title: 'Event', value: nameOf, show: linkTo },
        { title: 'What', value: (point) => point.text, show: (point) => el('div.prose', point.text) },
        { title: 'Task', value: (point) => point.task },
        { title: 'At', value: (point) => fileOf(point.where) },
        { title: 'Time', numeric: true, value: (point) => point.at_us, show: (point) => microseconds(point.at_us) },
      ],
    })));
}

/** @param {{id: number, trace: Trace}} props */
function Explorer({ id, trace }) {
  const model = useMemo(() => modelOf(trace), [trace]);
  const [choice, setChoice] = useChoice(id, model);
  const { chosen, unknown } = choice;
  const past = useMemo(() => pastOf(chosen ? [chosen] : model.focus), [model, chosen]);
  const box = useRef(/** @type {?HTMLElement} */ (null));
  useEffect(() => {
    if (!choice.linked) return;
    box.current?.closest('section')?.scrollIntoView();
    box.current?.focus({ preventScroll: true });
  }, [choice]);
  const choose = (/** @type {Point | undefined} */ point) => setChoice({ chosen: point });
  /** The link may be gone once its event is chosen, so the diagram takes the focus. @param {Point} point */
  const linkTo = (point) => el('a', {
    href: toEvent(id, point.lane.name, point.number),
    onClick: (/** @type {MouseEvent} */ event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      choose(point);
      box.current?.focus();
    },
  }, nameOf(point));
  return [
    scope(trace, model),
    unknown && el('p.problem', { role: 'alert' }, `This trace has no event ${unknown}.`),
    h(Diagram, { model, past, choice, choose, box }),
    el('div.choice', { role: 'status' }, chosen ? details(chosen, past, linkTo) : overview(model, past, linkTo)),
    h(Events, { model, past, chosen, linkTo }),
  ];
}

/** @param {number} id @param {Trace} trace */
function content(id, trace) {
  if (trace.state === 'collecting') return note('Collecting events from the flight recorders…');
  if (trace.state === 'none') {
    return note(['No process had its flight recorder on. To see the events that lead to the next incident, start ',
      'each with ', el('code', 'STILLPOINT_FLIGHT_RECORDER_KB=1024'), ', the size of its ring in kilobytes.']);
  }
  return trace.events.length ? h(Explorer, { id, trace }) : note(['There are no events to show. ', absences(trace)]);
}

/** @param {{id: number}} props */
export function IncidentTrace({ id }) {
  const state = useLive(() => /** @type {Promise<Trace>} */ (get(path('incidents', id, 'trace'))), [id],
    (trace) => trace.state !== 'collecting');
  // The incident around it refreshes every second, and the trace never changes.
  return useMemo(() => section('How it came to this', loaded(state, (trace) => content(id, trace))),
    [state.data, state.error]);
}
