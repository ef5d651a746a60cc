/** Any JSON, as a tree whose branches are built only once they are opened. */
import { h } from 'preact';
import { useState } from 'preact/hooks';
import { el } from '../element.js';
import { count, whole } from '../format.js';

const STEP = 50;

/** @param {{value: object}} props @returns {import('../types.js').Content} */
export function Tree({ value }) {
  const [shown, setShown] = useState(STEP);
  const entries = Object.entries(value);
  return el('ul.tree',
    entries.slice(0, shown).map(([name, item]) => el('li', { key: name },
      item !== null && typeof item === 'object' && Object.keys(item).length
        ? h(Branch, { name, value: item })
        : [el('span.name', name), ' ', JSON.stringify(item)])),
    entries.length > shown && el('li', el('button', { onClick: () => setShown(shown * 4) },
      `Show more of ${whole(entries.length)}`)));
}

/** @param {{name: string, value: {name?: unknown}}} props */
function Branch({ name, value }) {
  const [open, setOpen] = useState(false);
  const size = count(Object.keys(value).length, Array.isArray(value) ? 'item' : 'field');
  const onToggle = (/** @type {{currentTarget: HTMLDetailsElement}} */ event) => setOpen(event.currentTarget.open);
  return el('details', { onToggle },
    el('summary', el('span.name', name), ' ', typeof value.name === 'string' ? value.name : size),
    open && h(Tree, { value }));
}
