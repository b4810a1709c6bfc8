// ECG paper: a fine line each millimetre and a bold one each five. It lays out the leads, and chooses their gain.

/** @import {Span, Traces} from "./types.js" */

import { BOLD_FONT, FONT, INK, SOFT_INK } from "./colours.js";
import { clamp, makeCanvas } from "./dom.js";
import { samplesIn, secondsIn, session, status } from "./session.js";

/**
 * The scales of a sheet, and a row for each of its leads. Places are in pixels from the top of the paper.
 * @typedef {object} Layout
 * @property {number[]} leads
 * @property {number} mmPerS
 * @property {number} mmPerMv
 * @property {number[]} tops
 * @property {number[]} baselines
 * @property {number} height
 */

export const PIXELS_PER_MM = 4;
export const GAINS_MM_PER_MV = [2.5, 5, 10, 20, 40];
const MM_PER_S = 25;
// A lead's row is this many times the height of its usual beats.
const HEADROOM = 1.3;
const TALLEST_ROW_MM = 50;
// The standard gain is halved or doubled only where the usual beat would lie outside these heights.
const SMALLEST_BEAT_MM = 4;
const TALLEST_BEAT_MM = 40;
// A row that is fitted to its traces may cut off this share of them, so that one artefact does not shrink all.
const CUT_OFF_SHARE = 0.15;
const MOST_HALVINGS = 2;

/** The gain in millimetres for a millivolt. */
export function gain() {
  const tallestMv = Math.max(...status().leads.map((lead) => lead.highest_uv - lead.lowest_uv)) / 1000;
  session.gain ??= 10 * tallestMv > TALLEST_BEAT_MM ? 5 : 10 * tallestMv < SMALLEST_BEAT_MM ? 20 : 10;
  return session.gain;
}

/**
 * How many samples fit a width.
 * @param {number} pixels
 */
export const samplesAcross = (pixels) => samplesIn(pixels / PIXELS_PER_MM / MM_PER_S);

/**
 * Rows that suit the usual beat of each lead, at the reviewer's gain. They stay the same from strip to strip.
 * @param {number[]} leads
 * @returns {Layout}
 */
export function layOutLeads(leads) {
  const leastMm = leads.length === 1 ? 25 : leads.length <= 3 ? 20 : 15;
  /** @type {Layout} */
  const layout = { leads, mmPerS: MM_PER_S, mmPerMv: gain(), tops: [], baselines: [], height: 0 };
  for (const { lowest_uv, highest_uv } of leads.map((place) => status().leads[place])) {
    const [lowMm, highMm] = [lowest_uv, highest_uv].map((uv) => (uv / 1000) * gain());
    const rowMm = clamp(5 * Math.ceil((HEADROOM * (highMm - lowMm)) / 5), leastMm, TALLEST_ROW_MM);
    layout.tops.push(layout.height);
    layout.baselines.push(layout.height + (rowMm / 2 + (lowMm + highMm) / 2) * PIXELS_PER_MM);
    layout.height += rowMm * PIXELS_PER_MM;
  }
  return layout;
}

/**
 * One row of a given height with those traces in its middle. The gain is halved if they would not fit.
 * @param {number} lead
 * @param {(number | null)[][]} traces
 * @param {number} rowMm
 * @param {number} zoom Multiplies both scales.
 * @returns {Layout}
 */
export function fitRow(lead, traces, rowMm, zoom = 1) {
  const reachMv = (/** @type {number} */ sign) => {
    const reaches = traces.map((trace) => Math.max(0, ...trace.map((uv) => sign * (uv ?? 0))) / 1000);
    return reaches.sort((first, second) => second - first)[Math.floor(CUT_OFF_SHARE * traces.length)] ?? 0;
  };
  const [upMv, downMv] = [reachMv(1), reachMv(-1)];
  const halvings = clamp(Math.ceil(Math.log2(((upMv + downMv) * gain() * zoom) / rowMm)), 0, MOST_HALVINGS);
  const [mmPerMv, height] = [(gain() * zoom) / 2 ** halvings, rowMm * PIXELS_PER_MM];
  const baseline = clamp(height / 2 + ((upMv - downMv) / 2) * mmPerMv * PIXELS_PER_MM, 0.15 * height, 0.85 * height);
  return { leads: [lead], mmPerS: MM_PER_S * zoom, mmPerMv, tops: [0], baselines: [baseline], height };
}

/** @param {Layout} layout */
export function describeScale({ leads, mmPerS, mmPerMv }) {
  const hasUnit = leads.every((place) => status().leads[place].has_unit);
  return `${mmPerS} mm/s · ${hasUnit ? `${mmPerMv} mm/mV` : "no unit"}`;
}

/** A sheet of paper on a canvas, which knows where each sample and each microvolt lies. */
export class Sheet {
  /**
   * @param {Span} span
   * @param {Layout} layout
   * @param {{above: number, below: number}} margins In pixels, for labels and captions.
   * @param {string} description
   */
  constructor(span, layout, { above, below }, description) {
    this.span = span;
    this.layout = layout;
    this.top = above;
    this.bottom = above + layout.height;
    this.width = Math.round(this.x(span.stop));
    const { canvas, pen } = makeCanvas(this.width, this.bottom + below, description);
    this.canvas = canvas;
    this.pen = pen;
    this.drawGrid();
  }

  /** @param {number} sample */
  x(sample) {
    return secondsIn(sample - this.span.start) * this.layout.mmPerS * PIXELS_PER_MM;
  }

  drawGrid() {
    const { pen, top, bottom, width } = this;
    pen.fillStyle = "#fffafa";
    pen.fillRect(0, top, width, bottom - top);
    for (const [mm, colour] of /** @type {const} */ ([
      [1, "#fbe9e9"],
      [5, "#f2c4c4"],
    ])) {
      pen.fillStyle = colour;
      for (let x = 0; x <= width; x += mm * PIXELS_PER_MM) pen.fillRect(x, top, 1, bottom - top);
      for (let y = top; y <= bottom; y += mm * PIXELS_PER_MM) pen.fillRect(0, y, width, 1);
    }
  }

  /**
   * @param {Span} span
   * @param {string} colour
   */
  shade(span, colour) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(this.x(span.start), this.top, this.x(span.stop) - this.x(span.start), this.bottom - this.top);
  }

  /**
   * @param {Traces} traces
   * @param {number} index The row of the traces.
   * @param {number} row The row of the sheet.
   * @param {string} colour
   */
  drawTrace(traces, index, row, colour, lineWidth = 1.2) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(0, this.top, this.width, this.bottom - this.top);
    pen.clip();
    pen.beginPath();
    traces.rows[index].forEach((uv, point, values) => {
      if (uv === null) return;
      const x = this.x(traces.start + point * traces.step);
      const y = this.top + this.layout.baselines[row] - (uv / 1000) * this.layout.mmPerMv * PIXELS_PER_MM;
      if (point === 0 || values[point - 1] === null) pen.moveTo(x, y);
      else pen.lineTo(x, y);
    });
    Object.assign(pen, { strokeStyle: colour, lineWidth });
    pen.stroke();
    pen.restore();
  }

  /**
   * @param {string} text
   * @param {number} x
   * @param {number} y
   * @param {CanvasTextAlign} textAlign
   */
  write(text, x, y, textAlign, colour = SOFT_INK, font = FONT) {
    Object.assign(this.pen, { textAlign, font, fillStyle: colour });
    this.pen.fillText(text, x, y);
  }

  nameLeads() {
    this.layout.leads.forEach((place, row) => {
      this.write(
        status().leads[place].name.slice(0, 24),
        4,
        this.top + this.layout.tops[row] + 17,
        "left",
        INK,
        BOLD_FONT,
      );
    });
  }

  /** Returns the x at which the text starts. */
  writeScale() {
    const text = describeScale(this.layout);
    this.write(text, this.width, this.bottom + 12, "right");
    return this.width - this.pen.measureText(text).width;
  }
}
