/** The part of a space-time diagram that is in view, as SVG. Its size does not depend on the trace's. */
import { el } from '../element.js';
import { clip, own, whole } from '../format.js';
import { along, firstFrom, nameOf } from './model.js';

/**
 * @typedef {import('./model.js').Point} Point
 * @typedef {import('./model.js').Link} Link
 * @typedef {import('./model.js').Model} Model
 * @typedef {{left: number, top: number, width: number, height: number, gutter: number, step: number,
 *   rise: number}} View In pixels: the scroll position, the size, the room for names, a column and a row.
 * @typedef {{model: Model, past: Set<Point>, chosen?: Point}} Scene
 */

export const HEAD = 26;
export const LETTER = 6.7;
const FEWEST_LETTERS = 12;
const MOST_PASSING = 48;
const LONGEST_STRAIGHT = 12;
const ROUND = 'M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0';
const SQUARE = 'M-.9-.9H.9V.9H-.9Z';
const TRIANGLE = 'M0-1.2 1.15.9H-1.15Z';
const SHAPES = { send: ROUND, receive: ROUND, acquire: SQUARE, release: SQUARE, wait: 'M0-1.3 1.3 0 0 1.3-1.3 0Z' };

/** @param {View} view @param {number} column */
export const xOf = (view, column) => view.gutter + 16 + (column + 0.5) * view.step - view.left;
/** @param {View} view @param {number} row */
export const yOf = (view, row) => HEAD + (row + 0.7) * view.rise - view.top;
/** @param {View} view @param {number} x */
export const columnAt = (view, x) => (x - xOf(view, 0)) / view.step;
/** @param {View} view @param {number} y */
export const rowAt = (view, y) => (y - yOf(view, 0)) / view.rise;

/** @param {View} view @param {number} x @param {number} y */
export const inView = (view, x, y) => x > view.gutter && x < view.width && y > HEAD && y < view.height;

/** @param {string} kind @param {number} x @param {number} y @param {number} radius */
export const shape = (kind, x, y, radius) =>
  el('path', { d: own(SHAPES, kind) ?? TRIANGLE, transform: `translate(${x} ${y}) scale(${radius})` });

/** @param {View} view */
const radiusOf = (view) => Math.min(5.5, 1.5 + view.step / 7);

/** Where a link ends. One that was not received stops short of its process, past the cut if it crosses.
 * @param {Link} link */
function endOf({ from, to, crosses }) {
  if (to) return [to.column, to.lane.row];
  const { row, cutColumn } = from.lane;
  const rows = (from.to ?? row) - row;
  return [(crosses ? cutColumn : from.column) + 0.8, row + (rows ? rows - 0.4 * Math.sign(rows) : 0.3)];
}

/** A link in pixels, or null if it is out of view. @param {View} view @param {Link} link */
function place(view, link) {
  const [column, row] = endOf(link);
  const [x0, x1] = [xOf(view, link.from.column), xOf(view, column)];
  if (x1 < view.gutter || x0 > view.width) return null;
  const [y0, y1] = [yOf(view, link.from.lane.row), yOf(view, row)];
  if (Math.max(y0, y1) < 0 || Math.min(y0, y1) > view.height) return null;
  return { link, x0, y0, x1, y1, passing: !inView(view, x0, y0) && !(link.to && inView(view, x1, y1)) };
}

/** The path of a link's line, trimmed to the view, and that of its head.
 * @param {View} view @param {NonNullable<ReturnType<typeof place>>} placed */
function arrow(view, { link, x0, y0, x1, y1 }) {
  // One that would run along a process's line leaves it at an angle first, and comes in at one.
  const bends = y0 === y1 || (link.to !== undefined && x1 - x0 > LONGEST_STRAIGHT * view.step);
  const run = bends ? Math.min(view.rise / 3, (x1 - x0) / 2) : 0;
  const [out, into] = [y1 < y0 ? -run : run, y1 > y0 ? -run : run];
  const slope = (y1 + into - y0 - out) / (x1 - x0 - 2 * run || 1);
  const at = (/** @type {number} */ x) => `${x.toFixed(1)} ${(y0 + out + slope * (x - x0 - run)).toFixed(1)}`;
  const [start, end] = [Math.max(x0 + run, -view.rise), Math.min(x1 - run, view.width + view.rise)];
  const [starts, ends] = [start === x0 + run, end === x1 - run];
  const angle = bends ? Math.atan2(-into, run) : Math.atan(slope);
  const gap = link.to ? radiusOf(view) + 1.5 : 0;
  const back = (/** @type {number} */ length, turn = 0) => [
    x1 - gap * Math.cos(angle) - length * Math.cos(angle + turn),
    y1 - gap * Math.sin(angle) - length * Math.sin(angle + turn)].map((each) => each.toFixed(1)).join(' ');
  const barb = radiusOf(view) * 1.4;
  return {
    line: `M${starts ? `${x0} ${y0} ` : ''}${at(start)} ${at(end)}${ends ? ` ${x1} ${y1}` : ''}`,
    head: ends ? `M${back(barb, 0.4)}L${back(0)} ${back(barb, -0.4)}` : '',
  };
}

/** Thousands of messages can pass through one view, and would blot it out. So only a sample of those is drawn, and
 * links that look alike share one path.
 * @param {Scene} scene @param {View} view */
function arrows({ model, past, chosen }, view) {
  const placed = model.links.flatMap((link, index) => {
    const where = place(view, link);
    return where ? { ...where, index, touches: chosen !== undefined && [link.from, link.to].includes(chosen) } : [];
  });
  // With a power of two, scrolling keeps most of the sample.
  const stride = 2 ** Math.ceil(Math.log2(Math.max(1, placed.filter(({ passing }) => passing).length / MOST_PASSING)));
  const drawn = placed.filter(({ passing, touches, index }) => !passing || touches || index % stride === 0);
  /** @type {Map<string, {lines: string, heads: string}>} */
  const groups = new Map();
  for (const each of drawn) {
    const { kind, crosses, to } = each.link;
    const look = [['message', 'unreceived'].includes(kind) ? kind : 'cause', crosses && 'crosses',
      to && past.has(to) && 'past', each.touches ? 'touches' : each.passing && 'passing'].filter(Boolean).join('.');
    const { line, head } = arrow(view, each);
    const { lines, heads } = groups.get(look) ?? { lines: '', heads: '' };
    groups.set(look, { lines: lines + line, heads: heads + head });
  }
  return [
    [...groups].sort(([a], [b]) => a.length - b.length).map(([look, { lines, heads }]) =>
      el(`g.link.${look}`, { key: look }, el('path.line', { d: lines }), el('path', { d: heads }))),
    placed.length > drawn.length && el('text.left-out', { x: view.gutter + 4, y: view.height - 5 },
      `${whole(placed.length - drawn.length)} more arrows pass by`),
  ];
}

/** An event's text on up to two lines, if its neighbours leave room. @param {View} view @param {Point} point */
function wrap(view, point) {
  const gaps = [-1, 1].map((side) => Math.abs((along(point, side)?.column ?? Infinity) - point.column));
  const most = Math.floor((Math.min(...gaps, 1.5) * view.step - 8) / LETTER);
  if (most < FEWEST_LETTERS) return [];
  const letters = [...point.text];
  if (letters.length <= most) return [point.text];
  const space = letters.lastIndexOf(' ', most);
  const end = space > 0 ? space : most;
  return [letters.slice(0, end).join(''), clip(letters.slice(end).join('').trim(), most)];
}

/** @param {Scene} scene @param {View} view @param {Point} point */
function mark({ model, past, chosen }, view, point) {
  const [x, y, radius] = [xOf(view, point.column), yOf(view, point.lane.row), radiusOf(view)];
  const focus = model.focus.includes(point);
  const look = ['g.event', past.has(point) && 'past', focus && 'focus', point === chosen && 'chosen'];
  return el(look.filter(Boolean).join('.'), { key: point.index },
    el('title', `${nameOf(point)} ${point.text}`),
    el('circle', { cx: x, cy: y, r: radius + 6 }),
    shape(point.kind, x, y, radius),
    wrap(view, point).map((line, index, { length }) => el('text', { x, y: y - 3 - 13 * (length - index) }, line)));
}

/** A process's line is heavy as far as the causal past goes, and dotted where older events were dropped.
 * @param {Scene} scene @param {View} view @param {import('./model.js').Lane} lane */
function processLine({ past }, view, { points, row }) {
  const within = (/** @type {number} */ column) => Math.max(0, Math.min(view.width, xOf(view, column)));
  /** @param {string} selector @param {number} from @param {number} to */
  const stretch = (selector, from, to) => el(selector, { d: `M${within(from)} ${yOf(view, row)}H${within(to)}` });
  const first = points[0]?.number > 1 ? points[0].column : -Infinity;
  const known = points.findIndex((point) => !past.has(point));
  const last = points[(known < 0 ? points.length : known) - 1];
  return el('g', { key: row }, stretch('path.life.dropped', -Infinity, first), stretch('path.life', first, Infinity),
    last && stretch('path.life.past', points[0].column, last.column));
}

/** The cut has a gap at each process that did not take it.
 * @param {View} view @param {import('./model.js').Lane[]} lanes */
function cutLine(view, lanes) {
  return el('path.cut', { d: lanes.map(({ cut, cutColumn, row }, index) => {
    const x = Math.max(-2, Math.min(view.width + 2, xOf(view, cutColumn)));
    const joined = index > 0 && lanes[index - 1].cut !== null;
    const end = yOf(view, row + (index + 1 < lanes.length ? 0.3 : 1));
    return cut === null ? '' : `${joined ? 'L' : 'M'}${x} ${yOf(view, row - 0.7)}V${end}`;
  }).join('') });
}

/** Names the cut, or says on which side it lies. @param {Model} model @param {View} view */
function cutTitle({ epoch, cutColumn }, view) {
  const x = xOf(view, cutColumn);
  const words = `${x < view.gutter ? '← ' : ''}cut of round ${epoch}${x > view.width ? ' →' : ''}`;
  const half = words.length * LETTER / 2 + 8;
  return el('text.cut-title', { x: Math.max(view.gutter + half, Math.min(view.width - half, x)), y: 18 }, words);
}

/** @param {Scene} scene @param {View} view */
export function drawing(scene, view) {
  const { model } = scene;
  const { width, height, gutter } = view;
  const lanes = model.lanes.slice(Math.max(0, Math.floor(rowAt(view, 0))), Math.ceil(rowAt(view, height)) + 1);
  const points = lanes.flatMap((lane) =>
    lane.points.slice(firstFrom(lane, columnAt(view, gutter) - 1), firstFrom(lane, columnAt(view, width) + 1)));
  const after = Math.max(0, xOf(view, model.cutColumn));
  return el('svg', { width, height, 'aria-hidden': true },
    model.epoch !== null && after < width && el('rect.after', { x: after, width: width - after, height }),
    el('g', lanes.map((lane) => processLine(scene, view, lane))),
    el('g', arrows(scene, view)),
    cutLine(view, lanes),
    el('g', points.map((point) => mark(scene, view, point))),
    el('rect.margin', { width: gutter, height }),
    el('g', lanes.map(({ name, row }) => el('text.process', { key: row, x: 10, y: yOf(view, row) + 4 },
      el('title', name), clip(name, Math.floor((gutter - 14) / LETTER))))),
    el('rect.margin', { width, height: HEAD }),
    model.epoch !== null && cutTitle(model, view));
}
