/** The window onto a space-time diagram: scrolling, zoom, and choosing an event by pointer or by key. */
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { el } from '../element.js';
import { own } from '../format.js';
import { largest } from '../parts/basics.js';
import { HEAD, LETTER, columnAt, drawing, inView, rowAt, shape, xOf, yOf } from './drawing.js';
import { along, nearest } from './model.js';

/**
 * @typedef {import('./model.js').Point} Point
 * @typedef {import('./model.js').Model} Model
 * @typedef {import('./drawing.js').View} View
 * @typedef {{chosen?: Point}} Choice Each new one is brought into view, even of the same event.
 */

/** A column's width in pixels, at each zoom. */
const STEPS = [8, 14, 28, 56, 124, 190];
const [DOTS, WORDS] = [2, 4];
const REACH = 24;
const KEYS = 'Arrow keys choose an event. Shift with ← or → follows a message, and Escape returns to the finding.';

/** Where the diagram opens. @param {Model} model */
const homeOf = ({ focus, points }) =>
  focus.at(-1) ?? points.reduce((last, point) => point.inside === false ? last : point, points[0]);

/** Words, if there is room for them, and most links still have both ends in one view. @param {Model} model */
function firstZoom({ lanes, links }) {
  const long = links.filter(({ from, to }) => to && (to.column - from.column) * STEPS[WORDS] > innerWidth);
  return innerWidth > 640 && lanes.length < 5 && 2 * long.length <= links.length ? WORDS : DOTS;
}

/** @param {Model} model @param {Point} point @param {KeyboardEvent} event @returns {Point | undefined} */
function moved({ lanes }, point, { key, shiftKey }) {
  /** @param {import('./model.js').Lane[]} others */
  const across = (others) => nearest(others.find(({ points }) => points.length) ?? point.lane, point.column);
  return own({
    ArrowLeft: () => (shiftKey ? point.causes[0]?.from : along(point, -1)) ?? point,
    ArrowRight: () => (shiftKey ? point.effects[0]?.to : along(point, 1)) ?? point,
    ArrowUp: () => across(lanes.slice(0, point.lane.row).reverse()),
    ArrowDown: () => across(lanes.slice(point.lane.row + 1)),
    Home: () => point.lane.points[0],
    End: () => point.lane.points.at(-1),
  }, key)?.();
}

/** @param {Model} model @param {number} zoom @param {?HTMLElement} box @returns {View} */
function viewOf({ lanes }, zoom, box) {
  const width = box?.clientWidth ?? 0;
  const letters = Math.min(largest(lanes.map(({ name }) => name.length)), width / 4 / LETTER, 24);
  return {
    left: box?.scrollLeft ?? 0, top: box?.scrollTop ?? 0, width, height: box?.clientHeight ?? 0,
    gutter: Math.ceil(letters * LETTER) + 20, step: STEPS[zoom], rise: zoom >= WORDS || lanes.length < 5 ? 76 : 44,
  };
}

/** Scrolls as little as it takes, or else to where most of the view is the event's past.
 * @param {HTMLElement} box @param {View} view @param {Point} point */
function reveal(box, view, point) {
  const room = view.width - view.gutter;
  const [x, y] = [xOf(view, point.column), yOf(view, point.lane.row)];
  const margin = Math.min(room / 3, view.step + REACH);
  const shift = x - Math.max(view.gutter + margin, Math.min(view.width - margin, x));
  box.scrollLeft += Math.abs(shift) > margin ? x - view.gutter - 0.65 * room : shift;
  const drop = y - Math.max(HEAD + view.rise, Math.min(view.height - view.rise, y));
  box.scrollTop += Math.abs(drop) > view.rise ? y - view.height / 2 : drop;
}

/** @param {Model} model */
function legend({ points, links, focus, epoch }) {
  const kinds = new Set([...points, ...links].map(({ kind }) => kind));
  const has = (/** @type {string[]} */ ...some) => some.some((kind) => kinds.has(kind));
  /** @param {string} words @param {import('../types.js').Content} sample */
  const entry = (words, sample) => el('span', el('svg', { 'width': 22, 'height': 20, 'aria-hidden': true }, sample),
    words);
  const dot = (/** @type {string} */ kind, look = '') =>
    el(`g.event${look}`, el('circle', { cx: 11, cy: 10, r: 9 }), shape(kind, 11, 10, 4.5));
  const line = (/** @type {string} */ look) => el(`g.link.${look}`, el('path.line', { d: 'M0 10.5H20' }));
  return el('div.legend',
    focus.length > 0 && entry('the finding', dot('send', '.past.focus')),
    entry('causal past', dot('send', '.past')),
    has('acquire', 'release') && entry('lock', dot('acquire')),
    has('wait') && entry('wait', dot('wait')),
    has('note', 'write', 'read', 'arrive', 'meet') && entry('other event', dot('note')),
    has('message') && entry('message', line('message')),
    has('unreceived') && entry('no receipt', line('unreceived')),
    epoch !== null && has('send') && entry('crosses the cut', line('crosses')),
    has('lock', 'variable', 'rendezvous', 'indirect') && entry('other cause', line('cause')));
}

/** @param {{model: Model, past: Set<Point>, choice: Choice, choose: (point?: Point) => void,
 *   box: {current: ?HTMLElement}}} props */
export function Diagram({ model, past, choice, choose, box }) {
  const [zoom, setZoom] = useState(() => firstZoom(model));
  const [, redraw] = useState({});
  const middle = useRef(/** @type {?{column: number, row: number}} */ (null));
  const home = useMemo(() => homeOf(model), [model]);
  const { chosen } = choice;
  const view = viewOf(model, zoom, box.current);
  const element = () => /** @type {HTMLElement} */ (box.current);

  useLayoutEffect(() => {
    const resizes = new ResizeObserver(() => requestAnimationFrame(() => redraw({})));
    resizes.observe(element());
    redraw({});
    return () => resizes.disconnect();
  }, []);
  useLayoutEffect(() => {
    reveal(element(), viewOf(model, zoom, element()), chosen ?? home);
    redraw({});
  }, [choice, view.width]);
  useLayoutEffect(() => {
    if (!middle.current) return;
    const now = viewOf(model, zoom, element());
    element().scrollBy(xOf(now, middle.current.column) - (now.gutter + now.width) / 2,
      yOf(now, middle.current.row) - now.height / 2);
    redraw({});
  }, [zoom]);

  /** Zooms around the chosen event if that is in view. @param {number} change */
  function zoomBy(change) {
    if (!STEPS[zoom + change]) return;
    const { column, lane } = chosen ?? home;
    middle.current = inView(view, xOf(view, column), yOf(view, lane.row)) ? { column, row: lane.row }
      : { column: columnAt(view, (view.gutter + view.width) / 2), row: rowAt(view, view.height / 2) };
    setZoom(zoom + change);
  }
  /** @param {KeyboardEvent} event */
  function onKeyDown(event) {
    if (event.ctrlKey || event.altKey || event.metaKey) return;
    const change = own({ '+': 1, '=': 1, '-': -1 }, event.key);
    const next = moved(model, chosen ?? home, event);
    if (change) zoomBy(change);
    else if (next) choose(chosen || !event.key.startsWith('Arrow') ? next : home);
    else if (event.key === 'Escape') choose();
    else return;
    event.preventDefault();
  }
  /** A finger need only come near. @param {MouseEvent & {currentTarget: HTMLElement}} event */
  function onClick({ clientX, clientY, currentTarget }) {
    const corner = currentTarget.getBoundingClientRect();
    const [x, y] = [clientX - corner.left, clientY - corner.top];
    const lane = model.lanes[Math.round(rowAt(view, y))];
    const point = lane && x > view.gutter && y > HEAD ? nearest(lane, columnAt(view, x)) : undefined;
    if (point && Math.abs(xOf(view, point.column) - x) <= Math.max(REACH, view.step / 2)) choose(point);
  }
  /** @param {string} words @param {string} label @param {number} change */
  const zoomButton = (words, label, change) => el('button',
    { 'aria-label': label, 'title': label, 'aria-disabled': !STEPS[zoom + change], 'onClick': () => zoomBy(change) },
    words);
  const size = {
    width: `${view.gutter + model.columns * view.step + 32}px`,
    height: `${HEAD + (model.lanes.length + 0.2) * view.rise}px`,
  };
  return el('div.space-time',
    el('div.window', { 'ref': box, 'tabIndex': 0, 'role': 'application', 'aria-label': 'Space-time diagram',
      'aria-description': KEYS, onKeyDown, 'onScroll': () => redraw({}) },
    el('div', { style: size }, el('div.pane', { onClick }, view.width > 0 && drawing({ model, past, chosen }, view)))),
    legend(model),
    el('div.tools', el('p.note.keys', KEYS), el('div.action', zoomButton('−', 'Zoom out', -1),
      zoomButton('+', 'Zoom in', 1), el('button', { onClick: () => choose() }, 'Back to the finding'))));
}
