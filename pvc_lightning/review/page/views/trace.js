// Trace: all leads, a page at a time. Beats are added, moved and deleted here, and spans are marked.

/** @import {Command, Intervals, Label, Span, Strip, View} from "../types.js" */

import { goToDialog } from "../dialogs.js";
import { box, clamp, element, onDrag, words } from "../dom.js";
import { labelCommands, stepCommands } from "../keys.js";
import { samplesAcross } from "../paper.js";
import { act, edit, room, showDialog, tell } from "../screen.js";
import { ask, bestLeads, samplesIn, secondsIn, session, status } from "../session.js";
import { drawStrip, stripHeight } from "../strips.js";
import { askIntervals, drawTachogram } from "../tachogram.js";
import { duration, elapsed, LABEL_NAMES } from "../wording.js";

const TACHOGRAM_PIXELS = 70;
const HEADING_PIXELS = 44;
const MOST_LINES = 6;
// The server takes an edit to mean the beat within this time.
const SAME_BEAT_S = 0.15;
// A click this near to a beat means that beat, and an added beat goes to the tallest wave this near.
const SNAP_S = 0.06;
const COARSE_STEP_S = 0.04;
const FINE_STEP_S = 0.01;

/** @implements {View} */
export class TraceView {
  /** The samples that are shown. */
  page = { start: 0, stop: 0 };
  /** @type {Strip} */
  strip = { traces: { start: 0, step: 1, rows: [] }, beats: [], spans: [] };
  /** @type {Intervals | undefined} */
  overview = undefined;
  /** What `strip` and `overview` were fetched for. */
  fetched = { strip: "", overview: -1 };
  /** The selection reaches from here to the cursor. @type {number | null} */
  anchor = null;
  /** The sample of the beat that is being moved. @type {number | null} */
  held = null;

  async draw() {
    const { width, height } = room();
    const [leads, across] = [[...status().leads.keys()], samplesAcross(width)];
    const lines = clamp(Math.floor((height - TACHOGRAM_PIXELS - HEADING_PIXELS) / stripHeight(leads)), 1, MOST_LINES);
    this.turnToCursor(lines * across);
    await this.fetch();

    const marks = { cursor: session.cursor, highlight: this.selection(), beat: this.held ?? undefined };
    const strips = Array.from({ length: lines }, (_, line) => this.page.start + line * across)
      .filter((start) => start < status().samples)
      .map((start) => {
        const canvas = drawStrip(this.strip, { start, stop: start + across }, leads, marks);
        // A drag may go on into the lines above and below.
        const sampleAt = (/** @type {{x: number, y: number}} */ { x, y }) =>
          start + samplesAcross(clamp(x, 0, width)) + Math.floor(y / stripHeight(leads)) * across;
        onDrag(canvas, (from, to) => act(() => this.point(sampleAt(from), to && sampleAt(to))));
        return canvas;
      });
    const overview = /** @type {Intervals} */ (this.overview);
    return [
      box("heading", element("h1", {}, elapsed(secondsIn(session.cursor))), words("soft", this.describe())),
      drawTachogram(overview, { width, height: TACHOGRAM_PIXELS }, this.selection() ?? this.page, (sample, end) =>
        act(() => this.point(sample, end)),
      ),
      box("", ...strips),
    ];
  }

  /** @returns {Command[]} */
  commands() {
    const nudge = (/** @type {number} */ seconds) => (/** @type {number} */ direction) =>
      this.moveTo(session.cursor + direction * Math.max(samplesIn(seconds), 1));
    const spread = labelCommands((label) => edit({ action: "answer", sample: this.sampleToLabel(), label }));
    /** @type {[string, string, string, string, boolean][]} */
    const marks = [
      ["A", "mark", "AF", "AF", false],
      ["Shift+A", "unmark", "AF", "not AF", true],
      ["U", "mark", "unreadable", "unreadable", false],
      ["Shift+U", "unmark", "unreadable", "readable", true],
      ["B", "mark", "VF", "ventricular fibrillation", true],
      ["Shift+B", "mark", "asystole", "asystole", true],
    ];
    return [
      ...labelCommands((label) => this.label(label)),
      ...spread.map((each) => ({
        ...each,
        keys: [`Shift+${each.keys[0]}`],
        title: `${each.title}, and like beats`,
        isMinor: true,
      })),
      {
        keys: ["M"],
        title: this.held === null ? "move the beat" : "put it here",
        run: () => this.moveBeat(),
        edits: true,
      },
      { keys: ["Space"], title: "select from here", run: () => (this.anchor = session.cursor) },
      ...marks.map(([key, action, kind, title, isMinor]) => ({
        keys: [key],
        title,
        isMinor,
        edits: true,
        run: () => this.mark(action, kind),
      })),
      { keys: ["C"], title: this.selection() ? "checked" : "page is checked", run: () => this.check(), edits: true },
      {
        keys: ["Esc"],
        title: "select nothing",
        run: () => Object.assign(this, { anchor: null, held: null }),
        isMinor: true,
      },
      ...stepCommands([["←"], ["→"]], "beat", (direction) => this.stepBeat(direction)),
      ...stepCommands([["Shift+←"], ["Shift+→"]], "40 ms", nudge(COARSE_STEP_S)),
      ...stepCommands([[","], ["."]], "10 ms", nudge(FINE_STEP_S)).map((each) => ({ ...each, isMinor: true })),
      ...stepCommands(
        [
          ["↑", "PageUp"],
          ["↓", "PageDown"],
        ],
        "page",
        (direction) => this.turn(direction),
      ),
      ...stepCommands([["Shift+D"], ["D"]], "doubt", (direction) => this.jump("doubtful", direction)),
      ...stepCommands([["Shift+E"], ["E"]], "ectopic beat", (direction) => this.jump("ectopic", direction)),
      { keys: ["G"], title: "go to a time", run: () => showDialog(goToDialog()) },
      { keys: ["Home"], title: "the start", run: () => this.moveTo(0), isMinor: true },
      { keys: ["End"], title: "the end", run: () => this.moveTo(status().samples), isMinor: true },
    ];
  }

  /**
   * Shows the page that has the cursor. A cursor that has come from afar gets the middle of it.
   * @param {number} length
   */
  turnToCursor(length) {
    let { start } = this.page;
    const pages = Math.floor((session.cursor - start) / length);
    if (Math.abs(pages) === 1 && this.page.stop) start += pages * length;
    else if (pages) start = session.cursor - Math.round(0.4 * length);
    this.page = { start: Math.max(start, 0), stop: Math.max(start, 0) + length };
  }

  async fetch() {
    const { revision, samples } = status();
    const wanted = JSON.stringify([this.page, revision]);
    [this.strip, this.overview] = await Promise.all([
      wanted === this.fetched.strip ? this.strip : ask("strip", this.page),
      revision === this.fetched.overview ? this.overview : askIntervals({ start: 0, stop: samples }, 0),
    ]);
    this.fetched = { strip: wanted, overview: revision };
  }

  describe() {
    const [selection, beat] = [this.selection(), this.beatNear(session.cursor, SAME_BEAT_S)];
    if (this.held !== null) return "Move the cursor to where the beat belongs, and press M.";
    if (selection)
      return `${duration(secondsIn(selection.stop - selection.start))} selected. A key labels or marks all of it.`;
    if (!beat) return "No beat is at the cursor. The key of a label adds one.";
    const sources = { person: "labelled by you", spread: "an edit spread to it", model: "model-labelled" };
    const source = Object.entries(sources).find(([by]) => by === beat.by)?.[1] ?? "from the annotations";
    return `This beat is ${LABEL_NAMES[beat.label]}: ${source}${beat.is_doubtful ? ", and in doubt" : ""}.`;
  }

  /** @returns {Span | null} */
  selection() {
    if (this.anchor === null || this.anchor === session.cursor) return null;
    return { start: Math.min(this.anchor, session.cursor), stop: Math.max(this.anchor, session.cursor) + 1 };
  }

  /**
   * @param {number} sample
   * @param {number} reachS
   */
  beatNear(sample, reachS) {
    const near = this.strip.beats.filter((beat) => Math.abs(beat.sample - sample) <= samplesIn(reachS));
    return near.sort((first, second) => Math.abs(first.sample - sample) - Math.abs(second.sample - sample)).at(0);
  }

  /** @param {number} sample */
  moveTo(sample) {
    session.cursor = clamp(sample, 0, status().samples - 1);
  }

  /**
   * A click places the cursor, and a drag selects.
   * @param {number} sample
   * @param {number | null} end
   */
  point(sample, end) {
    this.anchor = end === null ? null : clamp(sample, 0, status().samples - 1);
    this.moveTo(end ?? (this.held === null ? this.beatNear(sample, SNAP_S)?.sample : null) ?? sample);
  }

  /** @param {number} direction */
  stepBeat(direction) {
    const beyond = this.strip.beats.filter((beat) => direction * (beat.sample - session.cursor) > 0);
    this.moveTo(beyond.at(direction > 0 ? 0 : -1)?.sample ?? session.cursor);
  }

  /** @param {number} direction */
  turn(direction) {
    if (direction < 0 || this.page.stop < status().samples) {
      this.moveTo(session.cursor + direction * (this.page.stop - this.page.start));
    }
  }

  /**
   * @param {string} sort
   * @param {number} direction
   */
  async jump(sort, direction) {
    const { sample } = await ask("next", { sort, direction, sample: session.cursor });
    if (sample === null) tell(`There is no ${direction > 0 ? "later" : "earlier"} ${sort} beat.`);
    else this.moveTo(sample);
  }

  /** The beat at the cursor, or else the tallest wave near it. */
  sampleToLabel() {
    const beat = this.beatNear(session.cursor, SAME_BEAT_S);
    if (beat) return beat.sample;
    const { start, step, rows } = this.strip.traces;
    const row = rows[bestLeads(1)[0]];
    const near = [...row.keys()].filter(
      (point) => Math.abs(start + point * step - session.cursor) <= samplesIn(SNAP_S),
    );
    const [tallest] = near.sort((first, second) => Math.abs(row[second] ?? 0) - Math.abs(row[first] ?? 0));
    if (row[tallest]) this.moveTo(start + tallest * step);
    return session.cursor;
  }

  /** @param {Label} label */
  async label(label) {
    const selection = this.selection();
    if (selection) await edit({ action: "label_span", label, ...selection });
    else await edit({ action: "label", label, samples: [this.sampleToLabel()] });
    this.anchor = null;
  }

  async moveBeat() {
    const { held } = this;
    this.held = null;
    if (held !== null) return held === session.cursor || edit({ action: "move", sample: held, to: session.cursor });
    const beat = this.beatNear(session.cursor, SAME_BEAT_S);
    if (!beat) throw new Error("No beat is at the cursor.");
    this.held = beat.sample;
    this.anchor = null;
  }

  /**
   * @param {string} action
   * @param {string} kind
   */
  async mark(action, kind) {
    const selection = this.selection();
    if (!selection) throw new Error("Select a span first: drag, or press Space and move the cursor.");
    await edit({ action, kind, ...selection });
    this.anchor = null;
  }

  /** Marks the selection as checked, or else the page, and then turns it. */
  async check() {
    const selection = this.selection();
    const span = selection ?? { start: this.page.start, stop: Math.min(this.page.stop, status().samples) };
    await edit({ action: "check", ...span });
    this.anchor = null;
    if (!selection) this.turn(1);
  }
}
