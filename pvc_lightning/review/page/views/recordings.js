// Recordings: each one's burdens, how much is in doubt, and how far its review is.

/** @import {View} from "../types.js" */

import { clamp, element, note, table, words } from "../dom.js";
import { stepCommands } from "../keys.js";
import { act, isIdle } from "../screen.js";
import { request, session } from "../session.js";
import { duration, number, percent } from "../wording.js";

/**
 * @typedef {"duration_s" | "unreadable_s" | "beats" | "v_percent" | "s_percent" | "af_percent" | "doubtful" | "edits"
 *   | "corrected" | "checked_s"} Figure
 * @typedef {{name: string} & Record<Figure, number | null>} Row
 */

const HEADINGS = [
  "Recording",
  "Length",
  "Unreadable",
  "Beats",
  "V",
  "S",
  "AF",
  "In doubt",
  "Edits",
  "Beats changed",
  "Checked",
];
const ROWS_ON_A_PAGE = 200;
const LOOK_AGAIN_MS = 1000;

/**
 * @param {(place: number) => Promise<void>} open
 * @returns {View}
 */
export function recordingsView(open) {
  /** @type {Row[]} */
  let rows = [];
  let current = session.place;
  const move = (/** @type {number} */ steps) => {
    current = clamp(current + steps, 0, rows.length - 1);
  };

  function openUnreviewed() {
    const after = [...rows.keys()].map((step) => (current + step) % rows.length);
    const place = after.find((each) => !rows[each].edits && (each !== session.place || !session.status));
    if (place === undefined) throw new Error("Every other recording has been edited.");
    return open(place);
  }

  return {
    async draw() {
      const listing = await request("/recordings");
      rows = listing.recordings;
      const first = current - (current % ROWS_ON_A_PAGE);
      const shown = rows.slice(first, first + ROWS_ON_A_PAGE).map(describe);
      const list = table(HEADINGS, shown, current - first, (row) => act(() => open(first + row)));
      if (!listing.is_written) setTimeout(() => list.isConnected && isIdle() && act(() => {}), LOOK_AGAIN_MS);
      const edited = rows.filter((row) => row.edits).length;
      return [
        element("h1", {}, `${number(edited)} of ${number(rows.length)} recordings edited`),
        list,
        note(
          "A beat is in doubt if its label has a probability under 90%. This is research software, and no diagnosis.",
        ),
      ];
    },
    commands: () => [
      { keys: ["Enter"], title: "open", run: () => open(current) },
      { keys: ["Space"], title: "open the next without edits", run: openUnreviewed },
      ...stepCommands([["↑"], ["↓"]], "recording", move),
      ...stepCommands([["PageUp"], ["PageDown"]], "twenty", (direction) => move(20 * direction)),
    ],
  };
}

/** @param {Row} row */
function describe(row) {
  const share = (/** @type {number | null} */ seconds) =>
    percent(row.duration_s && (100 * (seconds ?? 0)) / row.duration_s);
  return [
    row.name,
    duration(row.duration_s),
    share(row.unreadable_s),
    number(row.beats),
    words(row.v_percent ? "V" : "", percent(row.v_percent)),
    words(row.s_percent ? "S" : "", percent(row.s_percent)),
    percent(row.af_percent),
    number(row.doubtful),
    number(row.edits),
    number(row.corrected),
    row.edits ? share(row.checked_s) : "–",
  ];
}
