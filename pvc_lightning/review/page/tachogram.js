// Draws the RR intervals over time, which show a rhythm better than a few seconds of ECG do.

/** @import {Intervals, Span} from "./types.js" */

import { FONT, LABEL_COLOURS, SOFT_INK, SPAN_COLOURS } from "./colours.js";
import { clamp, makeCanvas, onDrag } from "./dom.js";
import { ask, samplesIn, secondsIn, status } from "./session.js";
import { elapsed } from "./wording.js";

const LEFT_PIXELS = 62;
const BOTTOM_PIXELS = 16;
const SHORTEST_MS = 200;
const LONGEST_MS = 2000;
const TICK_STEPS_S = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400];
const PIXELS_FOR_A_TICK = 110;

/**
 * The intervals within the recording, from some seconds before a span to as long after it.
 * @param {Span} span
 * @param {number} marginS
 * @returns {Promise<Intervals>}
 */
export function askIntervals(span, marginS) {
  const margin = samplesIn(marginS);
  const start = Math.max(span.start - margin, 0);
  return ask("intervals", { start, stop: clamp(span.stop + margin, start + 1, status().samples) });
}

/**
 * @param {Intervals} intervals
 * @param {{width: number, height: number}} size
 * @param {Span} shown The part to point out.
 * @param {(sample: number, end: number | null) => unknown} [choose] Called for a click, or with its end for a drag.
 */
export function drawTachogram(intervals, { width, height }, shown, choose) {
  const { canvas, pen } = makeCanvas(width, height, "RR intervals over time");
  const [length, bottom] = [intervals.stop - intervals.start, height - BOTTOM_PIXELS];
  const x = (/** @type {number} */ sample) =>
    LEFT_PIXELS + clamp((sample - intervals.start) / length, 0, 1) * (width - LEFT_PIXELS - 2);
  // On a log scale an interval that is 20% short lies equally far from the others at any rate.
  const y = (/** @type {number} */ ms) =>
    bottom -
    6 -
    ((bottom - 9) * Math.log(clamp(ms, SHORTEST_MS, LONGEST_MS) / SHORTEST_MS)) / Math.log(LONGEST_MS / SHORTEST_MS);
  const fill = (/** @type {Span} */ span, /** @type {number} */ top, /** @type {number} */ tall, least = 1) =>
    pen.fillRect(x(span.start), top, Math.max(x(span.stop) - x(span.start), least), tall);

  Object.assign(pen, { font: FONT, textAlign: "right", fillStyle: "#f4f6f9" });
  fill(intervals, 0, bottom);
  for (const ms of [300, 600, 1200]) {
    pen.fillStyle = "#dde2e8";
    fill(intervals, Math.round(y(ms)), 1);
    pen.fillStyle = SOFT_INK;
    pen.fillText(ms === 1200 ? `RR ${ms}` : ms === 300 ? `${ms} ms` : String(ms), LEFT_PIXELS - 4, y(ms) + 4);
  }
  const stepS = TICK_STEPS_S.find((step) => (samplesIn(step) / length) * width >= PIXELS_FOR_A_TICK) ?? 172800;
  pen.textAlign = "left";
  for (
    let time = Math.ceil(secondsIn(intervals.start) / stepS) * stepS;
    x(samplesIn(time)) < width - 50;
    time += stepS
  ) {
    pen.fillRect(Math.round(x(samplesIn(time))), bottom, 1, 5);
    pen.fillText(elapsed(time), x(samplesIn(time)) + 3, bottom + 12);
  }
  pen.fillStyle = "#ffd95eaa";
  fill(shown, 0, bottom, 4);
  for (const span of intervals.spans) {
    pen.fillStyle = SPAN_COLOURS[span.kind];
    fill(span, span.kind === "checked" ? 0 : bottom - 4, 4);
  }
  const isCrowded = Object.values(intervals.points).reduce((sum, points) => sum + points.length, 0) > width / 2;
  for (const [label, points] of Object.entries(intervals.points)) {
    const size = (isCrowded ? 1.5 : 3) + (label === "N" ? 0 : 1);
    pen.fillStyle = LABEL_COLOURS[label];
    for (const [sample, ms] of points) pen.fillRect(x(sample) - size / 2, y(ms) - size / 2, size, size);
  }
  if (choose) {
    const sampleAt = (/** @type {number} */ pixels) =>
      Math.round(intervals.start + clamp((pixels - LEFT_PIXELS) / (width - LEFT_PIXELS - 2), 0, 1) * length);
    onDrag(canvas, (from, to) => choose(sampleAt(from.x), to && sampleAt(to.x)));
  }
  return canvas;
}
