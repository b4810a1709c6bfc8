// The shapes of what the server sends. Every position is a sample of the recording.

/** @typedef {"N" | "S" | "V" | "F" | "Q"} BeatLabel */
/** @typedef {BeatLabel | "none"} Label */
/** @typedef {{start: number, stop: number}} Span */
/** @typedef {Span & {kind: string}} NamedSpan */
/** @typedef {{sample: number, label: BeatLabel, by: string, is_doubtful: boolean}} Beat */

/**
 * A row of microvolts for each lead or beat. Its points lie `step` samples apart, and a missing one is null.
 * @typedef {{start: number, step: number, rows: (number | null)[][]}} Traces
 */

/** @typedef {{traces: Traces, beats: Beat[], spans: NamedSpan[]}} Strip */

/**
 * @typedef {object} Lead
 * @property {string} name
 * @property {number} rank 0 for the best to look at.
 * @property {boolean} has_unit Without one, the lead is scaled to a usual size.
 * @property {number} lowest_uv The extent of its usual beat and its usual PVC.
 * @property {number} highest_uv
 */

/**
 * @typedef {object} Status
 * @property {string} name
 * @property {number} fs
 * @property {number} samples
 * @property {Lead[]} leads
 * @property {number} revision How many edits the log has.
 * @property {Record<BeatLabel, number>} counts
 * @property {number} doubtful
 * @property {number} by_person
 * @property {number} by_spread
 * @property {number} checked_percent
 * @property {boolean} is_written Whether the outputs show every edit.
 * @property {string | null} problem Why they cannot be written.
 */

/** @typedef {NamedSpan & {is_confirmed: boolean, beats: number, rate_bpm: number | null}} RhythmEvent */

/**
 * RR intervals over time: the sample and the milliseconds of each, by the label of the beat that ends it.
 * @typedef {Span & {points: Record<BeatLabel, [number, number][]>, spans: NamedSpan[]}} Intervals
 */

/**
 * What a key does. Its button is shown too, so that the mouse can do the same.
 * @typedef {object} Command
 * @property {string[]} keys As `keyOf` spells them. The first is shown.
 * @property {string} title
 * @property {() => unknown} run
 * @property {boolean} [edits] An edit is dropped while the page is changing, so that none is made unseen.
 * @property {boolean} [isMinor] It is listed in the help alone.
 */

/**
 * One of the six views, or a dialog.
 * @typedef {object} View
 * @property {() => Promise<Node[]>} draw Fetches what it shows.
 * @property {() => Command[]} commands
 */

export {};
