/** A table that sorts, filters and pages, so that it stays quick at any length. */
import { h } from 'preact';
import { useState } from 'preact/hooks';
import { el } from '../element.js';
import { whole } from '../format.js';
import { note } from './basics.js';

const PAGE_ROWS = 25;

/**
 * `value` is what a column sorts and filters by, and what it shows unless it has `show`.
 * @template Row
 * @typedef {{title: string, value: (row: Row) => string | number | bigint | undefined,
 *   show?: (row: Row) => import('../types.js').Content, numeric?: boolean}} Column
 */
/**
 * @template Row
 * @typedef {{label: string, rows: Row[], columns: Column<Row>[], id: (row: Row) => string | number, empty?: string,
 *   marked?: (row: Row) => boolean, stacks?: boolean}} Plan
 *   On a phone, a table that `stacks` puts a row's cells under one another, where others scroll.
 */
/** @typedef {{column: number, sign: number}} Order */

const names = new Intl.Collator(undefined, { numeric: true });

/** @param {string | number | bigint} a @param {string | number | bigint} b */
export function compare(a = 0, b = 0) {
  return typeof a === 'string' && typeof b === 'string' ? names.compare(a, b) : Number(a > b) - Number(a < b);
}

/** @template Row @param {Plan<Row>} plan @param {string} filter @param {?Order} order */
function select({ rows, columns }, filter, order) {
  const wanted = filter.trim().toLowerCase();
  const kept = rows.filter((row) =>
    !wanted || columns.some(({ value }) => String(value(row) ?? '').toLowerCase().includes(wanted)));
  if (!order) return kept;
  const { value } = columns[order.column];
  return kept.sort((a, b) => order.sign * compare(value(a), value(b)));
}

/** @template Row @param {Column<Row>[]} columns @param {?Order} order @param {(order: Order) => void} setOrder */
function heading(columns, order, setOrder) {
  return el('thead', el('tr', columns.map(({ title, numeric }, column) => {
    const sign = order?.column === column ? order.sign : 0;
    return el(numeric ? 'th.numeric' : 'th',
      { 'scope': 'col', 'aria-sort': sign ? (sign > 0 ? 'ascending' : 'descending') : undefined },
      el('button', { onClick: () => setOrder({ column, sign: -sign || (numeric ? -1 : 1) }) }, title));
  })));
}

/** A button that is really disabled would drop the focus.
 * @param {number} page @param {number} total @param {(page: number) => void} setPage */
function pager(page, total, setPage) {
  const end = Math.min(total, (page + 1) * PAGE_ROWS);
  /** @param {string} words @param {number} to @param {boolean} possible */
  const turn = (words, to, possible) =>
    el('button', { 'aria-disabled': !possible, 'onClick': () => possible && setPage(to) }, words);
  return el('div.pager', el('span', `${whole(Math.min(end, page * PAGE_ROWS + 1))}–${whole(end)} of ${whole(total)}`),
    turn('Previous', page - 1, page > 0), turn('Next', page + 1, end < total));
}

/** @param {Plan<any>} plan */
function Table(plan) {
  const [filter, setFilter] = useState('');
  const [order, setOrder] = useState(/** @type {?Order} */ (null));
  const [wantedPage, setPage] = useState(0);
  if (!plan.rows.length) return note(plan.empty ?? 'None.');
  const rows = select(plan, filter, order);
  const page = Math.max(0, Math.min(wantedPage, Math.ceil(rows.length / PAGE_ROWS) - 1));
  const onInput = (/** @type {{currentTarget: HTMLInputElement}} */ event) => {
    setFilter(event.currentTarget.value);
    setPage(0);
  };
  const body = rows.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS).map((row) =>
    el(plan.marked?.(row) ? 'tr.marked' : 'tr', { key: plan.id(row) },
      plan.columns.map(({ title, show, value, numeric }) =>
        el(numeric ? 'td.numeric' : 'td', { 'data-title': title },
          show ? show(row) : numeric ? whole(value(row)) : value(row)))));
  return el('div',
    (plan.rows.length > PAGE_ROWS || filter !== '') && el('div.tools',
      el('input', { 'type': 'search', 'placeholder': 'Filter', 'aria-label': `Filter ${plan.label}`, onInput }),
      pager(page, rows.length, setPage)),
    el('div.scroll', { 'tabIndex': 0, 'role': 'region', 'aria-label': plan.label },
      el(plan.stacks ? 'table.stacks' : 'table', heading(plan.columns, order, setOrder), el('tbody', body))),
    !rows.length && note('Nothing matches the filter.'));
}

/** @template Row @param {Plan<Row>} plan */
export const table = (plan) => h(Table, plan);
