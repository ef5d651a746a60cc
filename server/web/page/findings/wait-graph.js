/** Draws the wait graph. Dagre lays it out; its text is monospaced, so sizes are known beforehand. */
import { Graph, layout } from '@dagrejs/dagre';
import { el } from '../element.js';
import { clip } from '../format.js';

const LETTER = 7.3;
const LINE = 17;
const MOST_LETTERS = 40;
/** A graph shrinks this far to fit, and then scrolls. */
const LEAST_SCALE = 0.7;

/** @typedef {{x: number, y: number}} Point */

/** Widths go in steps, so that an age that grows does not keep moving the graph.
 * @param {string[]} all @param {number} padding */
function measure(all, padding) {
  const lines = all.filter(Boolean).map((line) => clip(line, MOST_LETTERS));
  const letters = Math.max(...lines.map((line) => line.length + (line.match(/[\u2e80-\ud7ff]/g)?.length ?? 0)));
  return { lines, width: Math.ceil(letters / 2) * 2 * LETTER + 2 * padding, height: lines.length * LINE + padding };
}

/** @param {Point & {lines: string[], width: number, height: number}} box @param {string[]} full */
function boxed({ x, y, lines, width, height }, full) {
  return [el('title', full.filter(Boolean).join('\n')),
    el('rect', { x: x - width / 2, y: y - height / 2, width, height, rx: 8 }),
    lines.map((line, index) =>
      el(index ? 'text.minor' : 'text', { x, y: y + (index - (lines.length - 1) / 2) * LINE + 4 }, line))];
}

/** @param {Point[]} points */
function curve([first, ...rest]) {
  return `M${first.x} ${first.y}` + rest.map(({ x, y }, index) => {
    const next = rest[index + 1];
    return next ? `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}` : `L${x} ${y}`;
  }).join('');
}

/** @param {string} id */
const arrowhead = (id) => el('marker',
  { id, viewBox: '0 0 10 10', refX: 9, refY: 5, markerWidth: 11, markerHeight: 11, markerUnits: 'userSpaceOnUse',
    orient: 'auto' }, el('path', { d: 'M0 0 10 5 0 10Z' }));

/** @param {ReturnType<typeof import('./wait-model.js').waitModel>} model */
export function waitGraph({ nodes, edges }) {
  const graph = new Graph({ multigraph: true });
  const across = innerWidth > 900 && nodes.length <= 4;
  graph.setGraph({ rankdir: across ? 'LR' : 'TB', nodesep: 24, edgesep: 18, ranksep: across ? 130 : 56,
    marginx: 8, marginy: 8 });
  // Dagre keeps nodes in plain objects, so it gets numbers rather than users' names.
  const numbers = new Map(nodes.map(({ id }, index) => [id, `n${index}`]));
  /** @param {string} id */
  const key = (id) => numbers.get(id) ?? '';
  nodes.forEach((node) => graph.setNode(key(node.id), measure(node.lines, 16)));
  edges.forEach((edge, index) => graph.setEdge(key(edge.from), key(edge.to),
    { ...measure(edge.lines, 6), labelpos: 'c', weight: edge.cycle ? 3 : 1 }, `e${index}`));
  layout(graph);

  const { width, height } = graph.graph();
  const placed = edges.map((edge, index) => ({ edge, place: graph.edge(key(edge.from), key(edge.to), `e${index}`) }));
  return el('div.scroll.canvas', { 'tabIndex': 0, 'role': 'region', 'aria-label': 'wait graph' },
    el('svg.graph', {
      'viewBox': `0 0 ${width} ${height}`, 'role': 'img', 'aria-label': 'Who waits for whom. The table below lists it.',
      'style': { maxWidth: `${width * 1.1}px`, minWidth: `${width * LEAST_SCALE}px` },
    },
    el('defs', arrowhead('arrow'), arrowhead('cycle-arrow')),
    placed.map(({ edge, place }) => el(`path.edge.${edge.style}${edge.cycle ? '.cycle' : ''}`,
      { 'd': curve(place.points), 'marker-end': edge.cycle ? 'url(#cycle-arrow)' : 'url(#arrow)' })),
    placed.map(({ edge, place }) => el(edge.cycle ? 'g.label.cycle' : 'g.label', boxed(place, edge.lines))),
    nodes.map((node) =>
      el(`g.node.${node.role}${node.victim ? '.victim' : ''}`, boxed(graph.node(key(node.id)), node.lines)))));
}
