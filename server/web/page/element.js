/** Builds the page's elements. A string among the children is always text. */
import { h } from 'preact';

/**
 * @param {string} selector A tag and its classes, as in `p.note.wide`.
 * @param {...(import('./types.js').Content)} rest Attributes if there are any, then the children.
 */
export function el(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const [first] = rest;
  // Preact's nodes have no constructor, which tells them from attributes.
  const attributes = /** @type {object | undefined} */ (first?.constructor === Object ? rest.shift() : undefined);
  return h(tag, { class: classes.join(' ') || undefined, ...attributes }, ...rest);
}
