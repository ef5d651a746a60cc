/** The small pieces that every view is made of. */
import { el } from '../element.js';
import { own } from '../format.js';

/** @typedef {import('../types.js').Content} Content */

/** Each tone has a shape of its own, so colour is never the only signal. */
const SHAPES = {
  alarm: 'M8 1.8 15 14H1ZM8 6.2v3.6M8 11.8v.1',
  unknown: 'M8 .9 15.1 8 8 15.1.9 8ZM6.4 6.5a1.6 1.6 0 1 1 1.6 1.7v.6M8 11v.1',
  notice: 'M2 2h12v12H2ZM8 7.5V11M8 5v.1',
  clear: 'M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13ZM5.2 8.2l2 2 3.6-4',
  quiet: 'M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13ZM5.5 8h5',
};

/** @param {string} tone */
export const icon = (tone) =>
  el('svg.icon', { 'viewBox': '0 0 16 16', 'aria-hidden': true }, el('path', { d: own(SHAPES, tone) }));

/** @param {string} tone @param {Content} words */
export const badge = (tone, words) => el(`span.badge.${tone}`, icon(tone), words);

/** @param {string} href @param {Content} words */
export const link = (href, words) => el('a', { href }, words);

/** @param {Content} words */
export const note = (words) => el('p.note', words);

/** The answer that a view opens with. @param {string} tone @param {Content} headline @param {Content[]} rest */
export const banner = (tone, headline, ...rest) =>
  el(`header.banner.${tone}`, icon(tone), el('div', el('h1', headline), ...rest));

/** @param {string} title @param {Content[]} content */
export const section = (title, ...content) => el('section.card', { key: title }, el('h2', title), ...content);

/** @param {[string, Content][]} pairs One with no value is left out. */
export const facts = (pairs) => el('dl.facts', pairs.filter(([, value]) => value)
  .map(([name, value]) => el('div', { key: name }, el('dt', name), el('dd', value))));

/** A value beside a bar of its share. @param {Content} words @param {number} value @param {number} most */
export const bar = (words, value, most) => el('span.bar', el('span', words),
  el('span.track', { 'aria-hidden': true }, el('span', { style: { width: `${most ? 100 * value / most : 0}%` } })));

/** @param {number[]} values */
export const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

/**
 * Shows what useLive() gave, or why there is nothing yet.
 * @template T @param {{data?: T, error?: Error}} state @param {(data: T) => Content} show
 */
export function loaded({ data, error }, show) {
  return [
    error && el('p.problem', { role: 'alert' },
      `${data === undefined ? 'Cannot show this' : 'This may be out of date'}: ${error.message}.`),
    data === undefined ? !error && el('p.note.loading', 'Loading…') : show(data),
  ];
}
