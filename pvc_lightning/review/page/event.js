// One run, pause or episode: how it is shown and judged, in Events and in Questions.

/** @import {Command, RhythmEvent, Strip} from "./types.js" */

import { box, element, words } from "./dom.js";
import { labelCommands } from "./keys.js";
import { samplesAcross } from "./paper.js";
import { edit } from "./screen.js";
import { ask, samplesIn, secondsIn, session } from "./session.js";
import { BEAT_REACH_S, drawStrip, leadsThatFit } from "./strips.js";
import { askIntervals, drawTachogram } from "./tachogram.js";
import { counted, duration, EVENT_NAMES, elapsed } from "./wording.js";

const TACHOGRAM_PIXELS = 110;
const TACHOGRAM_MARGIN_S = 45;
const HEADINGS_PIXELS = 100;

/**
 * The event whole if it fits one strip, and else its onset and its end.
 * @param {RhythmEvent} event
 * @param {{width: number, height: number}} room
 * @param {string} title
 */
export async function drawEvent(event, room, title) {
  session.cursor = event.start;
  const across = samplesAcross(room.width);
  const isWhole = event.stop - event.start < 0.8 * across;
  const starts = isWhole
    ? [(event.start + event.stop - across) / 2]
    : [event.start - across / 3, event.stop - (2 * across) / 3];
  const spans = starts.map(Math.round).map((start) => ({ start, stop: start + across }));
  const [intervals, ...strips] = await Promise.all([
    askIntervals(event, Math.max(TACHOGRAM_MARGIN_S, secondsIn(event.stop - event.start) / 4)),
    ...spans.map((span) => /** @type {Promise<Strip>} */ (ask("strip", span))),
  ]);
  const stripRoom = (room.height - TACHOGRAM_PIXELS - HEADINGS_PIXELS) / spans.length;
  const leads = leadsThatFit(stripRoom, 1);

  const margin = isRun(event.kind) ? samplesIn(BEAT_REACH_S) : 0;
  const highlight = { start: event.start - margin, stop: event.stop + margin };
  const facts = [
    elapsed(secondsIn(event.start)),
    duration(secondsIn(event.stop - event.start)),
    event.rate_bpm && `${counted(event.beats, "beat")} at ${Math.round(event.rate_bpm)} bpm`,
    event.is_confirmed && "confirmed",
  ];
  return [
    box("heading", element("h1", {}, title), words("soft", facts.filter(Boolean).join(" · "))),
    ...strips.map((strip, place) =>
      box(
        "",
        !isWhole && element("h2", {}, place ? "End" : "Onset"),
        drawStrip(strip, spans[place], leads, { highlight }),
      ),
    ),
    drawTachogram(intervals, { width: room.width, height: TACHOGRAM_PIXELS }, event),
  ];
}

/** @param {string} kind */
const isRun = (kind) => ["V run", "V couplet", "S run"].includes(kind);

/** @param {RhythmEvent} event */
export const nameEvent = (event) => EVENT_NAMES[event.kind];

/**
 * @param {RhythmEvent} event
 * @param {() => unknown} afterConfirming
 * @returns {Command[]}
 */
export function eventCommands({ kind, start, stop }, afterConfirming = () => {}) {
  const ifFalse = isRun(kind)
    ? "reject: all N"
    : kind === "AF" || kind === "unreadable"
      ? "reject"
      : "reject: unreadable";
  const mark = (/** @type {string} */ as) => edit({ action: "mark", kind: as, start, stop });
  const forAll = (/** @type {Command} */ command) => ({ ...command, title: `all ${command.title}` });
  const commands = [
    {
      keys: ["Enter"],
      title: "confirm",
      run: () => edit({ action: "confirm", kind, start, stop }).then(afterConfirming),
    },
    { keys: ["R"], title: ifFalse, run: () => edit({ action: "reject", kind, start, stop }) },
    ...(isRun(kind) ? labelCommands((label) => edit({ action: "label_span", label, start, stop })).map(forAll) : []),
    ...(isRun(kind) ? [{ keys: ["A"], title: "mark as AF", run: () => mark("AF") }] : []),
    ...(kind === "unreadable" ? [] : [{ keys: ["U"], title: "unreadable", run: () => mark("unreadable") }]),
  ];
  return commands.map((command) => ({ ...command, edits: true }));
}
