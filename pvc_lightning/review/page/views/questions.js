// Questions: the beat whose answer is worth most, in its strip and over the usual beat. One key answers.

/** @import {Label, RhythmEvent, Strip, Traces, View} from "../types.js" */

import { box, clamp, element, note, words } from "../dom.js";
import { drawEvent, eventCommands, nameEvent } from "../event.js";
import { labelCommands } from "../keys.js";
import { PIXELS_PER_MM, samplesAcross } from "../paper.js";
import { edit, room } from "../screen.js";
import { ask, secondsIn, session } from "../session.js";
import { drawOverUsual, drawStrip, leadsThatFit, stripHeight } from "../strips.js";
import { askIntervals, drawTachogram } from "../tachogram.js";
import { elapsed, LABEL_NAMES } from "../wording.js";

/**
 * @typedef {object} BeatQuestion
 * @property {number} sample
 * @property {Label} label As it now stands.
 * @property {number[]} [probabilities] Of N, S and V.
 * @property {number} worth About how many wrong labels its answer is expected to put right.
 * @property {boolean} may_be_missed
 * @property {Traces} own
 * @property {Traces} usual
 */

const TACHOGRAM_MARGIN_S = 30;
const HEADINGS_PIXELS = 110;
const OVERLAY_PIXELS = 176;
const LOWEST_OVERLAY_MM = 40;
const TALLEST_OVERLAY_MM = 65;
// Below this worth, ten more answers are not expected to put one label right.
const LITTLE_WORTH = 0.1;
// The address of a request has room for this many.
const MOST_SKIPPED = 500;

/** @returns {View} */
export function questionsView() {
  /** @type {{beat: BeatQuestion | null, event: RhythmEvent | null}} */
  let question = { beat: null, event: null };
  /** @type {number[]} */
  const skipped = [];
  const skip = (/** @type {number} */ sample) => ({ keys: ["Space"], title: "skip", run: () => skipped.push(sample) });

  return {
    async draw() {
      question = await ask("question", { skipped: skipped.slice(-MOST_SKIPPED) });
      if (question.event) return drawEvent(question.event, room(), `${nameEvent(question.event)}: is it real?`);
      return question.beat ? drawBeat(question.beat) : [element("h1", {}, "Nothing is left to ask.")];
    },
    commands() {
      const { beat, event } = question;
      if (event) return [...eventCommands(event), skip(event.start)];
      if (!beat) return [];
      const answer = (/** @type {Label} */ label) => edit({ action: "answer", sample: beat.sample, label });
      const agree = { keys: ["Enter"], title: "agree", run: () => answer(beat.label), edits: true };
      return [...labelCommands(answer), agree, skip(beat.sample)];
    },
  };
}

/** @param {BeatQuestion} beat */
async function drawBeat(beat) {
  session.cursor = beat.sample;
  const { width, height } = room();
  const start = beat.sample - Math.round(samplesAcross(width) / 2);
  const span = { start, stop: start + samplesAcross(width) };
  const [strip, intervals] = await Promise.all([
    /** @type {Promise<Strip>} */ (ask("strip", span)),
    askIntervals(span, TACHOGRAM_MARGIN_S),
  ]);
  const stripRoom = height - HEADINGS_PIXELS - LOWEST_OVERLAY_MM * PIXELS_PER_MM;
  const leads = leadsThatFit(stripRoom, 2);
  const spareMm = (height - HEADINGS_PIXELS - stripHeight(leads)) / PIXELS_PER_MM;
  const rowMm = clamp(5 * Math.floor(spareMm / 5), LOWEST_OVERLAY_MM, TALLEST_OVERLAY_MM);
  const tachogramSize = { width: width - leads.length * OVERLAY_PIXELS, height: rowMm * PIXELS_PER_MM + 16 };

  return [
    box(
      "heading",
      element("h1", {}, beat.may_be_missed ? "Is there a beat here that was missed?" : "What is this beat?"),
      words("soft", elapsed(secondsIn(beat.sample))),
      !beat.may_be_missed && words(beat.label, describeLabel(beat)),
      beat.worth < LITTLE_WORTH && words("soft", "Little doubt is left: more answers will seldom change a label."),
    ),
    drawStrip(strip, span, leads, { beat: beat.sample }),
    box(
      "row",
      ...leads.map((lead) => drawOverUsual(beat.own, beat.usual, lead, rowMm)),
      drawTachogram(intervals, tachogramSize, { start: beat.sample - 1, stop: beat.sample }),
    ),
    note("Left: this beat in black, over the usual beat in green. Right: the RR intervals around it."),
  ];
}

/** @param {BeatQuestion} beat */
function describeLabel({ label, probabilities = [] }) {
  const odds = probabilities.map((probability, place) => `${"NSV"[place]} ${Math.round(100 * probability)}%`);
  return `Now ${LABEL_NAMES[label]}${odds.length ? ` (${odds.join(", ")})` : ""}`;
}
