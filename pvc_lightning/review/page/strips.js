// The drawings of ECG: a strip, a beat for a gallery, a beat over the usual one, and many beats superimposed.

/** @import {Layout} from "./paper.js" */
/** @import {Beat, NamedSpan, Span, Strip, Traces} from "./types.js" */

import { BOLD_FONT, INK, LABEL_COLOURS, SPAN_COLOURS } from "./colours.js";
import { clamp } from "./dom.js";
import { fitRow, layOutLeads, Sheet } from "./paper.js";
import { bestLeads, samplesIn, secondsIn } from "./session.js";
import { elapsed } from "./wording.js";

const USUAL_COLOUR = "#2f9e8f";
const HIGHLIGHT = "#ffd95e55";
const SPAN_HIGHLIGHT = "#ffd95e33";
// The labels and intervals stand above the paper, and the times and the scale below it.
export const LABELS_PIXELS = 22;
const CAPTION_PIXELS = 16;
// The highlight of one beat reaches this far to each side.
export const BEAT_REACH_S = 0.12;
const NARROWEST_INTERVAL_PIXELS = 44;
const QUESTION_MARK_PIXELS = 9;
const MOST_LEADS = 3;

/**
 * The height in pixels of `drawStrip` for those leads.
 * @param {number[]} leads
 */
export const stripHeight = (leads) => LABELS_PIXELS + layOutLeads(leads).height + CAPTION_PIXELS;

/**
 * As many of the best leads as fit a strip of that height.
 * @param {number} pixels
 * @param {number} fewest So many are shown even if they do not fit.
 */
export function leadsThatFit(pixels, fewest) {
  let leads = bestLeads(MOST_LEADS);
  while (leads.length > fewest && stripHeight(leads) > pixels) leads = bestLeads(leads.length - 1);
  return leads;
}

/**
 * A strip with its labels, its intervals in ms, its spans and its times.
 * @param {Strip} strip
 * @param {Span} span
 * @param {number[]} leads
 * @param {{beat?: number, highlight?: Span | null, cursor?: number}} marks What to point out.
 */
export function drawStrip(strip, span, leads, marks = {}) {
  const margins = { above: LABELS_PIXELS, below: CAPTION_PIXELS };
  const sheet = new Sheet(span, layOutLeads(leads), margins, `ECG from ${elapsed(secondsIn(span.start))}`);
  if (marks.beat !== undefined) sheet.shade(aroundBeat(marks.beat), HIGHLIGHT);
  if (marks.highlight) sheet.shade(marks.highlight, SPAN_HIGHLIGHT);
  drawSpans(sheet, strip.spans);
  for (const [row, place] of leads.entries()) sheet.drawTrace(strip.traces, place, row, INK);
  if (marks.cursor !== undefined) {
    sheet.pen.fillStyle = "#b07a00";
    sheet.pen.fillRect(Math.round(sheet.x(marks.cursor)), sheet.top, 1.5, sheet.bottom - sheet.top);
  }
  drawBeats(sheet, strip.beats);
  sheet.nameLeads();
  const [scaleX, everyS] = [sheet.writeScale(), 2];
  for (let time = Math.max(Math.ceil(secondsIn(span.start) / everyS), 0) * everyS; ; time += everyS) {
    const x = sheet.x(samplesIn(time));
    if (x > scaleX - 60) break;
    sheet.pen.fillRect(Math.round(x), sheet.bottom, 1, 5);
    sheet.write(elapsed(time), x + 3, sheet.bottom + 12, "left");
  }
  return sheet.canvas;
}

/**
 * One lead of a beat between its neighbours, small enough for a gallery.
 * @param {Strip} strip It has that lead alone.
 * @param {number} sample
 * @param {Layout} layout
 */
export function drawMember(strip, sample, layout) {
  const span = { start: strip.traces.start, stop: 2 * sample - strip.traces.start };
  const sheet = new Sheet(span, layout, { above: LABELS_PIXELS, below: 0 }, `Beat at ${elapsed(secondsIn(sample))}`);
  sheet.shade(aroundBeat(sample), HIGHLIGHT);
  sheet.drawTrace(strip.traces, 0, 0, INK);
  drawBeats(sheet, strip.beats);
  return sheet.canvas;
}

/**
 * A beat over the usual beat in one lead, at twice the scale.
 * @param {Traces} own
 * @param {Traces} usual
 * @param {number} lead
 * @param {number} rowMm
 */
export function drawOverUsual(own, usual, lead, rowMm) {
  const layout = fitRow(lead, [own.rows[lead], usual.rows[lead]], rowMm, 2);
  const sheet = new Sheet(spanOf(own), layout, { above: 0, below: CAPTION_PIXELS }, "The beat over the usual beat");
  sheet.drawTrace(usual, lead, 0, USUAL_COLOUR, 2.2);
  sheet.drawTrace(own, lead, 0, INK, 1.5);
  sheet.nameLeads();
  sheet.writeScale();
  return sheet.canvas;
}

/**
 * Many beats of one lead over each other.
 * @param {Traces} beats
 * @param {string} label
 * @param {Layout} layout
 * @param {boolean} hasCaption
 */
export function drawSuperimposed(beats, label, layout, hasCaption) {
  const margins = { above: 0, below: hasCaption ? CAPTION_PIXELS : 0 };
  const sheet = new Sheet(spanOf(beats), layout, margins, `${label} beats, superimposed`);
  sheet.pen.globalAlpha = clamp(3 / beats.rows.length, 0.3, 1);
  for (const index of beats.rows.keys())
    sheet.drawTrace(beats, index, 0, label === "N" ? INK : LABEL_COLOURS[label], 1);
  sheet.pen.globalAlpha = 1;
  if (hasCaption) sheet.writeScale();
  return sheet.canvas;
}

/**
 * A person's label stands in a filled box, and one that an answer spread to in an empty box.
 * @param {Sheet} sheet
 * @param {Beat[]} beats
 */
function drawBeats(sheet, beats) {
  const { pen } = sheet;
  beats.forEach((beat, place) => {
    const [x, colour] = [Math.round(sheet.x(beat.sample)), LABEL_COLOURS[beat.label]];
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: 1 });
    pen.fillRect(x, sheet.top - 3, 1, 6);
    if (beat.by === "person") pen.fillRect(x - 8, 2, 17, 16);
    if (beat.by === "spread") pen.strokeRect(x - 7.5, 2.5, 16, 15);
    sheet.write(beat.label, x + 0.5, 15, "center", beat.by === "person" ? "#fff" : colour, BOLD_FONT);
    if (beat.is_doubtful) sheet.write("?", x + (beat.by === "spread" ? 10 : 6), 15, "left", colour, BOLD_FONT);
    const before = beats[place - 1];
    const left = before ? sheet.x(before.sample) + (before.is_doubtful ? QUESTION_MARK_PIXELS : 0) : x;
    if (before && x - left >= NARROWEST_INTERVAL_PIXELS) {
      const middle = (x + left) / 2;
      const text = String(Math.round(1000 * secondsIn(beat.sample - before.sample)));
      if (middle > 14 && middle < sheet.width - 14) sheet.write(text, middle, 15, "center");
    }
  });
}

/**
 * A span is a bar along the foot of the paper, and one that is checked a bar along its head.
 * @param {Sheet} sheet
 * @param {NamedSpan[]} spans
 */
function drawSpans(sheet, spans) {
  for (const span of spans) {
    const [left, right] = [span.start, span.stop].map((sample) => clamp(sheet.x(sample), 0, sheet.width));
    if (left === right) continue;
    if (span.kind === "unreadable") sheet.shade(span, "#8d96a333");
    // A VT may lie within an AF.
    const y = span.kind === "checked" ? sheet.top : sheet.bottom - (span.kind === "VT" ? 9 : 4);
    sheet.pen.fillStyle = SPAN_COLOURS[span.kind];
    sheet.pen.fillRect(left, y, right - left, 4);
    if (span.kind !== "checked" && right - left > 20) {
      sheet.write(span.kind, left + 3, y - 3, "left", SPAN_COLOURS[span.kind], BOLD_FONT);
    }
  }
}

/** @param {number} sample */
const aroundBeat = (sample) => ({ start: sample - samplesIn(BEAT_REACH_S), stop: sample + samplesIn(BEAT_REACH_S) });

/** @param {Traces} traces */
const spanOf = (traces) => ({
  start: traces.start,
  stop: traces.start + ((traces.rows[0]?.length ?? 2) - 1) * traces.step,
});
