// Events: the runs, pauses and episodes of each kind, the longest first.

/** @import {RhythmEvent, View} from "../types.js" */

import { box, element, table } from "../dom.js";
import { drawEvent, eventCommands, nameEvent } from "../event.js";
import { stepCommands } from "../keys.js";
import { act, room } from "../screen.js";
import { ask, secondsIn } from "../session.js";
import { duration, EVENT_NAMES, elapsed, number } from "../wording.js";

/**
 * @typedef {object} Events
 * @property {{kind: string, count: number, confirmed: number}[]} kinds
 * @property {string} [kind] The one that is listed. The server chooses the weightiest at first.
 * @property {number} place That of the current event among all of its kind.
 * @property {number} first That of the first on this page.
 * @property {RhythmEvent[]} events
 */

const LIST_PIXELS = 366;

/** @returns {View} */
export function eventsView() {
  /** @type {Events} */
  let list = { kinds: [], place: 0, first: 0, events: [] };
  const current = () => list.events.at(list.place - list.first);
  const listedKinds = () => list.kinds.filter(({ kind, count }) => count || kind === list.kind);
  const kindPlace = () => listedKinds().findIndex(({ kind }) => kind === list.kind);
  const move = (/** @type {number} */ steps) => Object.assign(list, { place: Math.max(list.place + steps, 0) });
  const chooseKind = (/** @type {number} */ place) =>
    Object.assign(list, { kind: listedKinds().at(place % listedKinds().length)?.kind, place: 0 });

  return {
    async draw() {
      list = await ask("events", { kind: list.kind, place: list.place });
      if (list.kinds.every(({ count }) => !count)) {
        return [element("h1", {}, "No run, pause or episode is labelled. Trace can mark one.")];
      }
      const event = current();
      const detail = event
        ? await drawEvent(event, { width: room().width - LIST_PIXELS, height: room().height }, nameEvent(event))
        : [element("h1", {}, "None of this kind is left.")];
      const kinds = listedKinds().map(({ kind, count, confirmed }) => [
        EVENT_NAMES[kind],
        number(count),
        number(confirmed),
      ]);
      const lists = box(
        "stack events small",
        table(["Kind", "Events", "Confirmed"], kinds, kindPlace(), (row) => act(() => chooseKind(row))),
        table(
          ["From", "Length", "Beats", "bpm", "Confirmed"],
          list.events.map(describe),
          list.place - list.first,
          (row) => act(() => move(list.first + row - list.place)),
        ),
      );
      return [box("columns", lists, box("stack", ...detail))];
    },
    commands() {
      const event = current();
      return [
        ...(event ? eventCommands(event, () => move(1)) : []),
        ...stepCommands([["↑"], ["↓"]], "event", move),
        ...stepCommands([["←"], ["→"]], "kind", (direction) => chooseKind(kindPlace() + direction)),
      ];
    },
  };
}

/** @param {RhythmEvent} event */
const describe = (event) => [
  elapsed(secondsIn(event.start)),
  duration(secondsIn(event.stop - event.start)),
  number(event.beats),
  number(event.rate_bpm),
  event.is_confirmed ? "✓" : "",
];
