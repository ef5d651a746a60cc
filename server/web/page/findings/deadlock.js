/** A deadlock: who waits for whom, and whom to abort. */
import { useMemo } from 'preact/hooks';
import { el } from '../element.js';
import { NONE, count, fileOf, some, span } from '../format.js';
import { badge, note, section } from '../parts/basics.js';
import { table } from '../parts/table.js';
import { waitGraph } from './wait-graph.js';
import { logicOf, placeOf, resourceOf, waitModel } from './wait-model.js';

/** @typedef {import('../types.js').StuckTask} StuckTask */
/** @typedef {import('./wait-model.js').Evidence} Evidence */

/** @param {import('../types.js').Condition} condition */
function waitText(condition) {
  const holders = condition.blockers.map(({ task, where }) => where ? `${task} (taken at ${fileOf(where)})` : task);
  const verb = ['lock', 'pool'].includes(condition.type) ? 'held by' : 'which depends on';
  if (!holders.length) return resourceOf(condition) + (condition.blocked ? '' : ', which is available');
  return `${resourceOf(condition)}, ${verb} ${some(holders, holders.length + condition.more_blockers)}`;
}

/** @param {StuckTask[]} tasks @param {Evidence} evidence */
function stuckTable(tasks, evidence) {
  /** @param {StuckTask} task */
  const place = (task) => placeOf(task, evidence);
  return table({
    label: 'stuck tasks', rows: tasks, id: (task) => task.task, stacks: true,
    columns: [
      { title: 'Task', value: (task) => task.task },
      { title: 'Place', value: place, show: (task) => badge(task.core ? 'alarm' : 'quiet', place(task)) },
      { title: 'Waits for', value: (task) => task.conditions.map(waitText).join('\n'),
        show: (task) => el('div.prose', el('b', logicOf(task).words),
          task.conditions.map((each) => el('div', waitText(each))), task.note && note(task.note)) },
      { title: 'Waited', numeric: true, value: (task) => task.waiting_ms, show: (task) => span(task.waiting_ms) },
      { title: 'At', value: (task) => task.where ?? NONE },
    ],
  });
}

const legend = () => el('p.legend',
  el('span', el('i.box.core'), 'on the cycle'), el('span', el('i.box'), 'stuck behind it'),
  el('span', el('i'), 'AND: needs this'), el('span', el('i.dashed'), 'OR: one of several'),
  el('span', el('i.dotted'), 'same transaction'));

/** @param {import('../types.js').Finding<Evidence>} finding */
export function Deadlock({ result }) {
  const { tasks = [], victims = [], more_tasks: more } = result;
  const drawing = useMemo(() => {
    const model = waitModel(result);
    return tasks.length ? { graph: waitGraph(model), cut: model.cut } : null;
  }, [result]);
  return drawing && [
    section('Who waits for whom',
      victims.length > 0 && el('p', `Suggested ${victims.length > 1 ? 'victims' : 'victim'}: `, el('b', some(victims)),
        result.more_victims ? '. More may be needed to break the deadlock.'
          : `. Aborting ${victims.length > 1 ? 'them' : 'it'} breaks the deadlock.`),
      drawing.graph, legend(), drawing.cut && note('Only part of the graph is drawn. The table has the rest.')),
    section('Stuck tasks', stuckTable(tasks, result),
      Boolean(more) && note(`The snapshot has ${count(more ?? 0, 'more stuck task')}.`)),
  ];
}
