/** Values by round, drawn by uPlot. Only the drawing is approximate: the legend gives every digit. */
import { useEffect, useRef, useState } from 'preact/hooks';
import Plot from 'uplot';
import { el } from '../element.js';
import { moment, whole } from '../format.js';

/**
 * @typedef {import('../types.js').Round} Round
 * @typedef {{label: string, color: string, dash?: number[],
 *   value: (round: Round) => string | number | bigint | undefined}} Line `color` names a CSS variable.
 * @typedef {{label: string, rounds: Round[], lines: Line[], height?: number, mark?: ?number}} Plan
 *   `mark` is the epoch of the round that broke.
 */

const FONT = '12px system-ui, sans-serif';
const compact = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 4 });
const scientific = new Intl.NumberFormat('en-US', { notation: 'scientific' });
const dark = matchMedia('(prefers-color-scheme: dark)');

/** @param {string} name */
const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** @param {Plot} plot @param {Plan} plan */
function drawMark(plot, { rounds, mark }) {
  const round = rounds.find(({ epoch }) => epoch === mark);
  if (!round) return;
  const { ctx: pen, bbox: box } = plot;
  const x = plot.valToPos(round.time_ms, 'x', true);
  const onLeft = x < box.left + box.width / 2;
  pen.save();
  pen.fillStyle = color('alarm');
  pen.fillRect(x - Plot.pxRatio / 2, box.top - 6 * Plot.pxRatio, Plot.pxRatio, box.height + 6 * Plot.pxRatio);
  pen.font = `600 ${12 * Plot.pxRatio}px system-ui, sans-serif`;
  pen.textAlign = onLeft ? 'left' : 'right';
  pen.textBaseline = 'bottom';
  pen.fillText(`broke in round ${mark}`, x, box.top - 8 * Plot.pxRatio);
  pen.restore();
}

/** @param {{current: Plan}} plan @param {number} width @param {(index: ?number) => void} point
 * @returns {Plot.Options} */
function optionsFor(plan, width, point) {
  const axis = { font: FONT, stroke: () => color('faint'), ticks: { show: false } };
  return {
    width,
    height: plan.current.height ?? 200,
    ms: 1,
    padding: [24, 36, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false } },
    scales: {
      x: { range: (_, first, last) => [first - Math.max(100, (last - first) / 40), last + 100] },
      y: { range: (_, low, high) => Plot.rangeNum(Math.min(low, 0), Math.max(high, low < 0 ? 0 : 1), 0.1, true) },
    },
    axes: [
      { ...axis, grid: { show: false }, space: 95, size: 30, values: (_, ticks) => ticks.map(moment) },
      { ...axis, grid: { stroke: () => color('line'), width: 1 }, size: 56, space: 24,
        values: (_, ticks) => ticks.map((tick) =>
          Number.isInteger(tick) ? (Math.abs(tick) < 1e15 ? compact : scientific).format(tick) : '') },
    ],
    series: [{}, ...plan.current.lines.map((line) =>
      ({ stroke: () => color(line.color), width: 2, dash: line.dash,
        points: { show: plan.current.rounds.length < 2 } }))],
    hooks: { draw: [(plot) => drawMark(plot, plan.current)], setCursor: [(plot) => point(plot.cursor.idx ?? null)] },
  };
}

/** @param {Plan} plan @returns {Plot.AlignedData} */
function dataOf({ rounds, lines }) {
  return [rounds.map((round) => round.time_ms),
    ...lines.map(({ value }) => rounds.map(value).map((each) => each === undefined ? null : Number(each)))];
}

/** @param {Plan} given Its rounds are newest first. */
export function Chart(given) {
  const rounds = [...given.rounds].sort((a, b) => a.time_ms - b.time_ms);
  const plan = useRef(given);
  plan.current = { ...given, rounds };
  const box = useRef(/** @type {?HTMLElement} */ (null));
  const plot = useRef(/** @type {?Plot} */ (null));
  const [pointed, point] = useState(/** @type {?number} */ (null));

  useEffect(() => {
    const parent = /** @type {HTMLElement} */ (box.current);
    const made = plot.current = new Plot(optionsFor(plan, parent.clientWidth, point), dataOf(plan.current), parent);
    const resizes = new ResizeObserver(() => made.setSize({ width: parent.clientWidth, height: made.height }));
    const repaint = () => made.redraw();
    resizes.observe(parent);
    dark.addEventListener('change', repaint);
    return () => {
      dark.removeEventListener('change', repaint);
      resizes.disconnect();
      made.destroy();
    };
  }, [rounds.length < 2]);
  useEffect(() => plot.current?.setData(dataOf(plan.current)), [given.rounds, given.mark]);

  const index = Math.min(pointed ?? Infinity, rounds.length - 1);
  const onKeyDown = (/** @type {KeyboardEvent} */ event) => {
    const round = rounds[index + Number(event.key === 'ArrowRight') - Number(event.key === 'ArrowLeft')];
    if (round && round !== rounds[index])
      plot.current?.setCursor({ left: plot.current.valToPos(round.time_ms, 'x'), top: 0 }, true);
  };
  const shown = rounds[index];
  return el('figure.chart', { 'tabIndex': 0, 'aria-label': `${given.label}. Arrow keys choose a round.`, onKeyDown },
    el('div', { ref: box, style: { height: `${given.height ?? 200}px` } }),
    shown && el('figcaption.legend', el('span', `Round ${shown.epoch}`), given.lines.map((line) =>
      el('span', el(line.dash ? 'i.dashed' : 'i', { style: { color: `var(--${line.color})` } }),
        line.label, ' ', el('b', whole(line.value(shown)))))));
}
