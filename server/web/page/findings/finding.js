/** Any detector's result. One without a view of its own shows its explanation and its evidence. */
import { h } from 'preact';
import { el } from '../element.js';
import { own } from '../format.js';
import { section } from '../parts/basics.js';
import { Tree } from '../parts/tree.js';
import { Deadlock } from './deadlock.js';
import { Garbage } from './garbage.js';
import { Termination } from './termination.js';
import { Totals } from './totals.js';

/** @type {Record<string, import('preact').FunctionComponent<any>>} */
const VIEWS = { deadlock: Deadlock, garbage: Garbage, termination: Termination, totals: Totals };
const COMMON = ['verdict', 'alarm', 'summary', 'explanation', 'reason'];

/** @param {import('../types.js').Finding} finding */
export function Finding(finding) {
  const { detector, result } = finding;
  const view = own(VIEWS, detector);
  const evidence = Object.entries(result).filter(([key]) => !COMMON.includes(key));
  // The table of stuck tasks says all that their explanation does.
  const tabulated = view === Deadlock && result.verdict === 'found';
  return [
    view && h(view, finding),
    result.explanation && !tabulated &&
      section('In words', el('ul.explanation', result.explanation.split('\n').map((line) => el('li', line)))),
    !view && evidence.length > 0 && section('Evidence', h(Tree, { value: Object.fromEntries(evidence) })),
  ];
}
