// Timing: each RR interval against the one before. The beats within a box can be looked at and relabelled.

/** @import {BeatLabel, Command, View} from "../types.js" */

import { FONT, INK, LABEL_COLOURS, SOFT_INK } from "../colours.js";
import { box, clamp, element, makeCanvas, note, onDrag } from "../dom.js";
import { Gallery } from "../gallery.js";
import { act, room } from "../screen.js";
import { ask, status } from "../session.js";

/**
 * For each label: the interval before, the beat's own interval, and how many beats have both.
 * @typedef {{cells: Record<BeatLabel, [number, number, number][]>, cell_ms: number, longest_ms: number}} Timing
 * @typedef {{left: number, right: number, bottom: number, top: number}} Box In ms.
 */

const FILTERS = ["NSVFQ", "N", "S", "V"];
const STEP_MS = 20;
const MARGIN = { left: 52, bottom: 38, other: 10 };
const CAPTIONS_PIXELS = 76;
// The plot holds all but this share of the beats, and the rest lie on its edge.
const OUTLYING_SHARE = 0.002;
// A beat below the lower dashed line comes at least this much early.
const PREMATURITY = 0.2;

/** @returns {View} */
export function timingView() {
  const gallery = new Gallery("The most premature come first");
  /** @type {Timing} */
  let timing;
  /** @type {Box} */
  let selected;
  let [revision, filter, limitMs] = [-1, 0, 0];

  /** @param {Box} to */
  function select(to) {
    const [left, bottom] = [to.left, to.bottom].map((ms) => clamp(Math.round(ms), 0, limitMs - STEP_MS));
    const [right, top] = [
      clamp(Math.round(to.right), left + STEP_MS, limitMs),
      clamp(Math.round(to.top), bottom + STEP_MS, limitMs),
    ];
    selected = { left, right, bottom, top };
  }

  /** @returns {Command[]} */
  function boxCommands() {
    const arrows = Object.entries({ "←": [-1, 0], "→": [1, 0], "↑": [0, 1], "↓": [0, -1] });
    return arrows.flatMap(([key, [across, up]]) => {
      const resized = () => ({
        ...selected,
        right: selected.right + across * STEP_MS,
        top: selected.top + up * STEP_MS,
      });
      const moved = () => ({
        ...resized(),
        left: selected.left + across * STEP_MS,
        bottom: selected.bottom + up * STEP_MS,
      });
      return [
        { keys: [key], title: "move the box", run: () => select(moved()), isMinor: key !== "→" },
        { keys: [`Shift+${key}`], title: "resize it", run: () => select(resized()), isMinor: key !== "→" },
      ];
    });
  }

  return {
    async draw() {
      if (revision !== status().revision) timing = await ask("timing");
      revision = status().revision;
      if (!selected) {
        const usualMs = quantile(timing, 0.5);
        limitMs = clamp(200 * Math.ceil((1.15 * quantile(timing, 1 - OUTLYING_SHARE)) / 200), 800, timing.longest_ms);
        select({
          left: 0.85 * usualMs,
          right: 1.3 * usualMs,
          bottom: 0.3 * usualMs,
          top: (1 - PREMATURITY) * 0.85 * usualMs,
        });
      }
      const side = Math.floor(Math.min(room().height - CAPTIONS_PIXELS, 0.42 * room().width));
      // A box that touches the edge takes in the beats that are drawn on it.
      const [right, top] = [selected.right, selected.top].map((ms) => (ms >= limitMs ? timing.longest_ms : ms));
      const members = await gallery.draw(
        { labels: FILTERS[filter], box: [selected.left, right, selected.bottom, top] },
        { width: room().width - side - 16, height: room().height },
      );
      const plot = drawPlot(timing, FILTERS[filter], { side, limitMs }, selected, (to) => act(() => select(to)));
      const left = box(
        "stack",
        element("h1", {}, filter ? `Beats labelled ${FILTERS[filter]}` : "All beats"),
        plot,
        note("Beats below the lower dashed line come 20% early or more. Drag to select."),
      );
      left.style.width = `${side}px`;
      return [box("columns", left, members)];
    },
    commands: () => [
      ...gallery.commands(),
      ...boxCommands(),
      { keys: ["C"], title: "all, N, S or V", run: () => (filter = (filter + 1) % FILTERS.length) },
    ],
  };
}

/**
 * The interval that this share of the beats' own intervals lie below.
 * @param {Timing} timing
 * @param {number} share
 */
function quantile(timing, share) {
  const cells = Object.values(timing.cells).flat();
  cells.sort((first, second) => first[1] - second[1]);
  let left = share * cells.reduce((sum, [, , count]) => sum + count, 0);
  for (const [, ms, count] of cells) {
    left -= count;
    if (left <= 0) return ms;
  }
  return 800;
}

/**
 * @param {Timing} timing
 * @param {string} labels Those that can be selected. The others are drawn faintly.
 * @param {{side: number, limitMs: number}} size
 * @param {Box} selected
 * @param {(to: Box) => unknown} select
 */
function drawPlot(timing, labels, { side, limitMs }, selected, select) {
  const { canvas, pen } = makeCanvas(side, side, "Each RR interval against the one before");
  const scale = (side - MARGIN.left - MARGIN.other) / limitMs;
  const x = (/** @type {number} */ ms) => MARGIN.left + Math.min(ms, limitMs) * scale;
  const y = (/** @type {number} */ ms) => side - MARGIN.bottom - Math.min(ms, limitMs) * scale;

  Object.assign(pen, { font: FONT, fillStyle: "#f4f6f9" });
  pen.fillRect(x(0), y(limitMs), limitMs * scale, limitMs * scale);
  for (let ms = 0; ms <= limitMs; ms += limitMs > 1600 ? 400 : 200) {
    pen.fillStyle = "#dde2e8";
    pen.fillRect(Math.round(x(ms)), y(limitMs), 1, limitMs * scale);
    pen.fillRect(x(0), Math.round(y(ms)), limitMs * scale, 1);
    Object.assign(pen, { fillStyle: SOFT_INK, textAlign: "right" }).fillText(String(ms), x(0) - 4, y(ms) + 4);
    pen.fillText(String(ms), x(ms) + 8, y(0) + 14);
  }
  pen.textAlign = "center";
  pen.fillText("The RR interval before that, ms", x(limitMs / 2), side - 6);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText("The RR interval that ends at the beat, ms", -y(limitMs / 2), 12);
  pen.restore();

  pen.save();
  pen.strokeStyle = "#aab2bd";
  pen.setLineDash([4, 4]);
  for (const ratio of [1, 1 - PREMATURITY])
    pen.stroke(new Path2D(`M${x(0)} ${y(0)}L${x(limitMs)} ${y(ratio * limitMs)}`));
  for (const [label, cells] of Object.entries(timing.cells)) {
    const size = Math.max(timing.cell_ms * scale, label === "N" ? 2.5 : 3.5);
    pen.fillStyle = LABEL_COLOURS[label];
    for (const [previous, own, count] of cells) {
      pen.globalAlpha = labels.includes(label) ? Math.min(0.55 + Math.log10(count) / 4, 1) : 0.12;
      pen.fillRect(x(previous) - size / 2, y(own) - size / 2, size, size);
    }
  }
  pen.restore();
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5, textAlign: "left" });
  pen.strokeRect(
    x(selected.left),
    y(selected.top),
    x(selected.right) - x(selected.left),
    y(selected.bottom) - y(selected.top),
  );
  Object.keys(timing.cells).forEach((label, place) => {
    pen.fillStyle = LABEL_COLOURS[label];
    pen.fillText(`■ ${label}`, x(0) + 8 + 32 * place, y(limitMs) + 16);
  });

  onDrag(canvas, (from, to) => {
    if (!to) return;
    const [left, right] = [from.x, to.x].map((pixels) => (pixels - x(0)) / scale).sort((a, b) => a - b);
    const [bottom, top] = [from.y, to.y].map((pixels) => (y(0) - pixels) / scale).sort((a, b) => a - b);
    select({ left, right, bottom, top });
  });
  return canvas;
}
