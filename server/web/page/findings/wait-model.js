/** Turns a deadlock's evidence into a graph that is small enough to read. */
import { count, fileOf, span } from '../format.js';

const MOST_UNMERGED = 8;
const MOST_TASKS = 20;
const MOST_EDGES = 60;
/** A task's name always has a slash, so these ids are no task's. */
const REST = 'rest';

/**
 * @typedef {import('../types.js').StuckTask} StuckTask
 * @typedef {import('../types.js').Condition} Condition
 * @typedef {{tasks?: StuckTask[], more_tasks?: number, stuck?: string[], core?: string[], victims?: string[],
 *   more_victims?: boolean}} Evidence
 * @typedef {{id: string, role: string, lines: string[], victim?: boolean}} GraphNode
 * @typedef {{from: string, to: string, style: string, cycle: boolean, lines: string[]}} GraphEdge
 */

/** @param {Condition} condition */
export function resourceOf({ type, resource, mode, kind, count: units, size }) {
  if (type === 'lock') return `lock ${resource}${mode === 'shared' ? ' (shared)' : ''}`;
  if (type === 'pool') return `${units} of ${size} in pool ${resource}`;
  if (type === 'message_from') return `${kind ?? 'message'} from ${resource === '*' ? 'anyone' : resource}`;
  return type === 'space_to' ? `space to send to ${resource}` : `${type} ${resource}`;
}

/** @param {StuckTask} task */
export function logicOf({ need, conditions, more_conditions: more }) {
  const all = conditions.length + more;
  if (all < 2) return { style: 'all', words: '' };
  if (need >= all) return { style: 'all', words: `AND: needs all ${all}` };
  return { style: 'any', words: need === 1 ? `OR: needs any 1 of ${all}` : `OR: needs any ${need} of ${all}` };
}

/** @param {StuckTask} task */
const awaitedBy = (task) =>
  task.conditions.flatMap(({ blockers }) => blockers.flatMap((blocker) => [blocker.task, ...blocker.via ?? []]));

/** Tasks behind the cycle that wait alike, and that nobody waits for, share a node. @param {StuckTask[]} tasks */
function mergeAlike(tasks) {
  const awaited = new Set(tasks.flatMap(awaitedBy));
  /** @type {Map<string, StuckTask[]>} */
  const groups = new Map();
  for (const task of tasks) {
    const alone = tasks.length <= MOST_UNMERGED || task.core || awaited.has(task.task);
    const key = alone ? task.task : JSON.stringify([task.need, task.conditions.map(resourceOf), awaitedBy(task)]);
    if (!groups.get(key)?.push(task)) groups.set(key, [task]);
  }
  return new Map([...groups.values()].map((group) => [group[0].task, group]));
}

/** Follows the waits from each seed, so that what is drawn hangs together.
 * @param {Map<string, StuckTask[]>} groups @param {string[]} seeds */
function choose(groups, seeds) {
  /** @type {Map<string, StuckTask[]>} */
  const chosen = new Map();
  /** @param {string} name */
  function follow(name) {
    const group = groups.get(name);
    if (!group || chosen.has(name) || chosen.size >= MOST_TASKS) return;
    chosen.set(name, group);
    awaitedBy(group[0]).forEach(follow);
  }
  [...seeds, ...groups.keys()].forEach(follow);
  return chosen;
}

/** There is no cycle when tasks wait for one that has ended. @param {StuckTask} task @param {Evidence} evidence */
export function placeOf(task, { victims, core }) {
  if (victims?.includes(task.task)) return 'suggested victim';
  return task.core ? 'on the cycle' : core?.length ? 'stuck behind' : 'stuck';
}

/** @param {StuckTask[]} group @param {Evidence} evidence @returns {GraphNode} */
function nodeOf(group, evidence) {
  const [task] = group;
  const victim = evidence.victims?.includes(task.task);
  const place = placeOf(task, evidence);
  const name = group.length > 1 ? count(group.length, 'task') : task.task;
  return { id: task.task, role: task.core ? 'core' : 'behind', victim, lines: [name, place, logicOf(task).words] };
}

/** @param {Evidence} evidence */
export function waitModel(evidence) {
  const { tasks = [], stuck = [], core = [], victims = [] } = evidence;
  const chosen = choose(mergeAlike(tasks), victims);
  const nodes = new Map([...chosen].map(([name, group]) => [name, nodeOf(group, evidence)]));
  const undrawn = stuck.length - [...chosen.values()].flat().length;
  if (undrawn > 0) nodes.set(REST, { id: REST, role: 'other', lines: [count(undrawn, 'more task'), 'not drawn'] });
  const isStuck = new Set(stuck);
  const isCore = new Set(core);
  /** @type {Map<string, GraphEdge>} */
  const edges = new Map();
  let cut = undrawn > 0;

  /** @param {string} from @param {string} name @param {string[]} unstuck Its lines, if it is no stuck task.
   * @param {string} style @param {string[]} lines @param {boolean} cycle */
  function connect(from, name, unstuck, style, lines, cycle) {
    const to = isStuck.has(name) && !chosen.has(name) ? REST : name;
    if (edges.size >= MOST_EDGES) {
      cut = true;
      return from;
    }
    if (!nodes.has(to)) nodes.set(to, { id: to, role: 'other', lines: unstuck });
    edges.set(JSON.stringify([from, to, lines[0]]), { from, to, style, cycle, lines });
    return to;
  }

  for (const [name, [task, ...alike]] of chosen) {
    const { style } = logicOf(task);
    const longest = Math.max(...[task, ...alike].map((each) => each.waiting_ms ?? 0));
    const age = longest ? `${alike.length ? 'up to ' : ''}${span(longest)}` : '';
    for (const condition of task.conditions) {
      const resource = resourceOf(condition);
      const lines = [(style === 'any' ? 'or ' : '') + resource, age && `for ${age}`, fileOf(task.where)];
      if (!condition.blockers.length) {
        const state = condition.blocked ? 'nobody can give it' : 'available';
        connect(name, encodeURIComponent(`${state} ${resource}`), [resource, state], style, lines, false);
      }
      for (const { task: holder, state, txn, via = [] } of condition.blockers) {
        // A task that has some of a pool and wants more waits for the other holders, if there are any.
        if (holder === name && condition.blockers.length > 1) continue;
        const cycle = task.core && [holder, ...via].some((each) => isCore.has(each));
        const reached = connect(name, holder, [holder, state], style, lines, cycle);
        for (const other of reached === holder ? via : [])
          connect(holder, other, [other], 'transaction', [`transaction ${txn}`], cycle && isCore.has(other));
      }
    }
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()], cut };
}
