/** A trace as a graph: where each event is drawn, what caused it, and which messages cross the cut. */

/**
 * @typedef {import('../types.js').Trace} Trace
 * @typedef {import('../types.js').TraceEvent & {index: number, lane: Lane, causes: Link[], effects: Link[],
 *   column: number, inside: ?boolean}} Point `inside` is null if its process did not take the cut.
 * @typedef {{name: string, row: number, cut: ?number, points: Point[], cutColumn: number}} Lane
 * @typedef {{from: Point, to?: Point, kind: string, crosses: boolean}} Link A message with no receipt in the
 *   trace has no `to`.
 * @typedef {{lanes: Lane[], points: Point[], links: Link[], focus: Point[], columns: number, cutColumn: number,
 *   epoch: ?number}} Model `epoch` is null if no process took the cut.
 */

/** The event `steps` later in the same process. @param {Point} point @param {number} steps
 * @returns {Point | undefined} */
export const along = ({ lane, number }, steps) => lane.points[number - lane.points[0].number + steps];

/** @param {Point} point */
const before = (point) => /** @type {Point[]} */ (
  [along(point, -1), ...point.causes.map((link) => link.from)].filter(Boolean));

/**
 * Causes stand left of their effects, and both sides are drawn up against the cut. So the cut is straight, and what
 * each process did last is in one view, however different their paces.
 * @param {Point[]} points @returns {number} The column of the cut, which holds no event.
 */
function placeColumns(points) {
  for (const point of points) {
    const latest = before(point).reduce((most, cause) => Math.max(most, cause.column), 0);
    point.column = latest > 0 || point.inside === false ? latest + 1 : -1;
  }
  let first = 0;
  for (const point of points.filter(({ column }) => column < 0).reverse()) {
    first = Math.min(first, point.column);
    for (const cause of before(point)) cause.column = Math.min(cause.column, point.column - 1);
  }
  for (const point of points) point.column -= first;
  return -first;
}

/** For each event, a bit for each process whose first kept event is in its causal past. @param {Point[]} points */
function startsKnown(points) {
  /** @type {bigint[]} */
  const known = [];
  for (const point of points)
    known.push(before(point).reduce((bits, cause) => bits | known[cause.index], 1n << BigInt(point.lane.row)));
  return known;
}

/** @param {Trace} trace @param {Lane[]} lanes @param {Point[]} points @returns {Link[]} */
function connect(trace, lanes, points) {
  /** @type {Link[]} */
  const links = trace.links.map(({ from, to, kind }) => ({
    from: points[from], to: points[to], kind,
    crosses: kind === 'message' && points[from].inside === true && points[to].inside === false,
  }));
  const received = new Set(links.filter(({ kind }) => kind === 'message').map(({ from }) => from));
  for (const link of links) link.to?.causes.push(link);
  const known = startsKnown(points);
  for (const from of points.filter((point) => point.kind === 'send' && !received.has(point))) {
    // The receipt may be among the dropped events, unless the send came after all of them.
    const receiver = lanes[from.to ?? -1];
    const pending = receiver !== undefined && receiver.cut !== null
      && (receiver.points[0]?.number === 1 || (known[from.index] >> BigInt(receiver.row) & 1n) === 1n);
    links.push({ from, kind: 'unreceived', crosses: from.inside === true && pending });
  }
  for (const link of links) link.from.effects.push(link);
  return links;
}

/** @param {Trace} trace @returns {Model} */
export function modelOf(trace) {
  /** @type {Lane[]} */
  const lanes = trace.processes.map(({ name, cut }, row) => ({ name, cut, row, points: [], cutColumn: 0 }));
  const points = trace.events.map((event, index) => {
    const lane = lanes[event.process];
    const inside = lane.cut === null ? null : event.number <= lane.cut;
    const point = { ...event, index, lane, inside, causes: [], effects: [], column: 0 };
    lane.points.push(point);
    return point;
  });
  const links = connect(trace, lanes, points);
  const cutColumn = placeColumns(points);
  // A cause that no stamp carried can lead from outside the cut to inside. The cut then bends around its effect.
  for (const lane of lanes)
    lane.cutColumn = lane.points.reduce((most, it) => it.inside ? Math.max(most, it.column + 0.5) : most, cutColumn);
  return {
    lanes, points, links, cutColumn, focus: trace.focus.map((index) => points[index]),
    columns: points.reduce((most, { column, kind }) => Math.max(most, column + Number(kind === 'send')),
      cutColumn + 1) + 1,
    epoch: lanes.some(({ cut }) => cut !== null) ? trace.epoch : null,
  };
}

/** These events, and all that happened before any of them. @param {Point[]} ends */
export function pastOf(ends) {
  const past = new Set(ends);
  for (const point of past) before(point).forEach((cause) => past.add(cause));
  return past;
}

/** The index of a lane's first event at or after a column. @param {Lane} lane @param {number} column */
export function firstFrom({ points }, column) {
  let [low, high] = [0, points.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (points[middle].column < column) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {Lane} lane @param {number} column @returns {Point | undefined} */
export function nearest(lane, column) {
  const index = firstFrom(lane, column);
  const [left, right] = [lane.points[index - 1], lane.points[index]];
  return !right || (left && column - left.column <= right.column - column) ? left : right;
}

/** As `stillpoint trace` names it. @param {Point} point */
export const nameOf = ({ lane, number }) => `${lane.name}:${number}`;
