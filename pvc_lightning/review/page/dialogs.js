// What opens over a view: why a beat has its label, the history of edits, the keys, and going to a time.

/** @import {Command, Label, Traces, View} from "./types.js" */

import { INK, LABEL_COLOURS } from "./colours.js";
import { box, clamp, element, makeCanvas, note, table, words } from "./dom.js";
import { stepCommands } from "./keys.js";
import { act, closeDialog, edit } from "./screen.js";
import { ask, bestLeads, samplesIn, secondsIn, session, status } from "./session.js";
import { drawOverUsual } from "./strips.js";
import { elapsed, LABEL_NAMES, parseTime } from "./wording.js";

/**
 * @typedef {object} Reason
 * @property {number} sample
 * @property {Label} label
 * @property {boolean} by_person
 * @property {Label} [unreviewed_label] A beat that a person added has none.
 * @property {number} [spread_from] The sample of the answer that weighs most.
 * @property {Label} [explained_label]
 * @property {[string, number][]} [shares] The log-odds of `explained_label`, by part.
 * @property {string[]} notes
 * @property {Traces} own
 * @property {Traces} usual
 */

/** @typedef {{number: number, text: string, sample: number | null, is_undone: boolean}} Entry */

const OVERLAY_MM = 50;
const EDITS_ON_A_PAGE = 100;

/** @returns {View} */
export function reasonDialog() {
  return {
    async draw() {
      /** @type {Reason} */
      const reason = await ask("reason", { sample: session.cursor });
      const { shares, explained_label: explained } = reason;
      return [
        element(
          "h1",
          { className: reason.label },
          `The beat at ${elapsed(secondsIn(reason.sample))}: ${LABEL_NAMES[reason.label]}`,
        ),
        element("p", {}, describeSource(reason)),
        box(
          "row",
          ...bestLeads(2).map((lead) => drawOverUsual(reason.own, reason.usual, lead, OVERLAY_MM)),
          shares &&
            explained &&
            box(
              "wide stack",
              element("h2", {}, `What speaks for ${explained} to the network, in log-odds`),
              drawShares(shares, explained),
              note(
                "The first bar is what the usual beat, in green, would get here. Each other bar is what this beat's own part adds.",
              ),
            ),
        ),
        ...reason.notes.map(note),
      ];
    },
    commands: () => [{ keys: ["W"], title: "close", run: closeDialog, isMinor: true }],
  };
}

/** @param {Reason} reason */
function describeSource({ label, by_person, unreviewed_label, spread_from }) {
  if (!unreviewed_label) return "You added it.";
  if (by_person) return `You labelled it. Before the review it was ${unreviewed_label}.`;
  if (label === unreviewed_label) return "No edit has changed its label.";
  const cause =
    spread_from === undefined
      ? "It lies in a span that you marked"
      : `It is like the beat that you answered at ${elapsed(secondsIn(spread_from))}`;
  return `${cause}. Before the review it was ${unreviewed_label}.`;
}

/**
 * @param {[string, number][]} shares
 * @param {string} label
 */
function drawShares(shares, label) {
  /** @type {[string, number][]} */
  const bars = [...shares, ["Sum", shares.reduce((sum, [, share]) => sum + share, 0)]];
  const [width, rowPixels, zero, reach] = [400, 24, 245, 115];
  const signed = (/** @type {number} */ share) =>
    Math.abs(share) < 0.05 ? "0.0" : `${share < 0 ? "−" : "+"}${Math.abs(share).toFixed(1)}`;
  const description = bars.map(([name, share]) => `${name} ${signed(share)}`).join(", ");
  const { canvas, pen } = makeCanvas(width, rowPixels * bars.length, description);
  const scale = reach / Math.max(...bars.map(([, share]) => Math.abs(share)), 5);
  bars.forEach(([name, share], row) => {
    const y = row * rowPixels;
    pen.fillStyle = share > 0 ? LABEL_COLOURS[label] : "#aab2bd";
    pen.fillRect(zero, y + 4, share * scale, rowPixels - 8);
    Object.assign(pen, {
      fillStyle: INK,
      textAlign: "left",
      font: `${name === "Sum" ? "bold " : ""}13px system-ui, sans-serif`,
    });
    pen.fillText(name, 0, y + 16);
    pen.textAlign = share < 0 ? "right" : "left";
    pen.fillText(signed(share), zero + share * scale + (share < 0 ? -4 : 4), y + 16);
  });
  pen.fillRect(zero, 0, 1, rowPixels * bars.length);
  return canvas;
}

/**
 * @param {() => unknown} showTrace
 * @returns {View}
 */
export function historyDialog(showTrace) {
  /** @type {{total: number, entries: Entry[]}} */
  let history = { total: 0, entries: [] };
  let place = 0;
  const current = () => history.entries.at(place % EDITS_ON_A_PAGE);
  const move = (/** @type {number} */ steps) => {
    place = clamp(place + steps, 0, history.total - 1);
  };

  return {
    async draw() {
      const row = place % EDITS_ON_A_PAGE;
      history = await ask("history", { first: place - row });
      const rows = history.entries.map(({ text, sample, is_undone }) => [
        words(is_undone ? "undone" : "", text),
        sample === null ? "" : elapsed(secondsIn(sample)),
        is_undone ? "undone" : "",
      ]);
      return [
        element("h1", {}, history.total ? "Edits, the latest first" : "There are no edits yet"),
        table(["Edit", "At", ""], rows, row, (chosen) => act(() => move(chosen - row))),
      ];
    },
    commands() {
      const entry = current();
      if (!entry) return [];
      const action = entry.is_undone ? "restore" : "undo";
      const show = () => {
        session.cursor = entry.sample ?? session.cursor;
        closeDialog();
        showTrace();
      };
      return [
        {
          keys: ["Enter"],
          title: `${action} this edit`,
          run: () => edit({ action, number: entry.number }),
          edits: true,
        },
        { keys: ["T"], title: "show it in Trace", run: show },
        ...stepCommands([["↑"], ["↓"]], "edit", move),
        { keys: ["H"], title: "close", run: closeDialog, isMinor: true },
      ];
    },
  };
}

/**
 * @param {Command[]} commands
 * @returns {View}
 */
export function helpDialog(commands) {
  const lines = commands.map(({ keys, title }) =>
    element("p", {}, ...keys.flatMap((key) => [element("kbd", {}, key), " "]), title),
  );
  const legend =
    "A label in a filled box is yours, and one in an empty box changed with an edit of yours. The others are as they were " +
    "before the review. A question mark shows doubt. The numbers between the labels are RR intervals in ms. " +
    "A green line along the top of the paper marks what is checked. The ECG is filtered to 0.5–40 Hz.";
  return {
    draw: async () => [element("h1", {}, "Keys in this view"), box("help", ...lines), note(legend)],
    commands: () => [{ keys: ["?"], title: "close", run: closeDialog, isMinor: true }],
  };
}

/** @returns {View} */
export function goToDialog() {
  const input = Object.assign(document.createElement("input"), { placeholder: "h:mm:ss", ariaLabel: "Time" });
  input.oninput = () => input.setCustomValidity("");
  const form = element("form", {}, input);
  form.onsubmit = (event) => {
    event.preventDefault();
    const sample = samplesIn(parseTime(input.value));
    if (sample < status().samples) {
      session.cursor = sample;
      act(closeDialog);
    } else {
      input.setCustomValidity(`Give a time up to ${elapsed(secondsIn(status().samples))}, as h:mm:ss or in seconds.`);
      input.reportValidity();
    }
  };
  return { draw: async () => [element("h1", {}, "Go to a time"), form], commands: () => [] };
}
