/** The shapes of what the server sends. docs/http-api.md and docs/snapshot-format.md give their meaning. */

/** @typedef {import('preact').ComponentChildren} Content */

/**
 * @typedef {{verdict: string, alarm?: boolean, summary?: string, explanation?: string, reason?: string}} Result
 * @typedef {{name: string, epoch: number, time_ms: ?number, duration_us?: number, in_flight?: number, alarm: boolean,
 *   results: Record<string, Result>, missing: string[], open_incidents: Incident[],
 *   members: {connected: number, missing: number, left: number}}} Application
 * @typedef {{name: string, state: string, incarnation: string, report_epoch: ?number, reported_ms: ?number}} Member
 * @typedef {{id: number, time_ms: number, epoch: number, kind: string, process: string, detail: string}} MemberEvent
 * @typedef {{id: number, application: string, detector: string, kind: string, state: string, summary: string,
 *   opened_ms: number, resolved_ms: ?number, last_good_epoch: ?number, first_bad_epoch: ?number,
 *   resolved_epoch: ?number, evidence?: ?Result, acknowledged_ms?: ?number, acknowledged_reason?: ?string,
 *   acknowledged_by?: ?string, silenced_until_ms?: ?number}} Incident
 * @typedef {Partial<Record<'expected' | 'held' | 'in_flight' | 'minted' | 'burned' | 'acknowledged' | 'drift',
 *   string>>} Sums
 * @typedef {{epoch: number, time_ms: number, duration_us: number, processes: number, in_flight: number,
 *   alarm: boolean, slowest: ?{process: string, report_us: number}, missing: string[], missing_count: number,
 *   verdicts: Record<string, string>, totals: ?Record<string, Sums>}} Round
 */

/**
 * @typedef {Partial<Record<'held' | 'opening' | 'minted' | 'burned' | 'sent' | 'received' | 'acknowledged',
 *   string>>} Books
 * @typedef {{name: string, state?: string, where?: string, note?: string, waiting_ms?: number,
 *   holds?: {lock?: string, pool?: string}[], wait?: {for: Record<string, string>[], need?: number}}} Task
 * @typedef {{name: string, totals?: Record<string, Books>, tasks?: Task[], objects?: {id: string}[],
 *   pause_us?: number, report_us?: number}} Process
 * @typedef {{from: string, to: string, name?: string, sent?: number, received?: number, in_flight?: object[],
 *   unread?: {messages?: number, kinds?: Record<string, number>}, lost?: {messages?: number},
 *   sharing?: string}} Channel
 * @typedef {{epoch: number, time_ms?: number, duration_us?: number, processes: Process[], channels?: Channel[],
 *   missing?: string[], doubts?: string[]}} Snapshot
 */

/**
 * @typedef {{task: string, state: string, txn?: string, where?: string, via?: string[]}} Blocker
 * @typedef {{type: string, resource: string, mode?: string, count?: number, size?: number, kind?: string,
 *   blocked: boolean, blockers: Blocker[], more_blockers: number}} Condition
 * @typedef {{task: string, core: boolean, txn?: string, where?: string, note?: string, waiting_ms?: number,
 *   need: number, conditions: Condition[], more_conditions: number}} StuckTask
 */

/**
 * @typedef {{process: number, number: number, time: number, at_us: number, kind: string, text: string, task?: string,
 *   where?: string, to?: number}} TraceEvent
 * @typedef {{state: string, epoch: ?number, processes: {name: string, cut: ?number}[], events: TraceEvent[],
 *   absent: {name: string, reason: string}[], links: {from: number, to: number, kind: string}[],
 *   focus: number[]}} Trace
 */

/**
 * One detector's result in one round, with the incident that it belongs to, if any.
 * @template [Evidence={}]
 * @typedef {{application: string, detector: string, epoch: number, result: Result & Partial<Evidence>,
 *   incident?: Incident, live?: boolean}} Finding
 */

export {};
