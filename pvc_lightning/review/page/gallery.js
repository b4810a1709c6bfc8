// The beats of a shape or of a box of intervals, a page at a time. Some or all of them can be relabelled.

/** @import {Command, Label, Strip} from "./types.js" */

import { box, clamp, element, words } from "./dom.js";
import { labelCommands, stepCommands } from "./keys.js";
import { describeScale, fitRow, PIXELS_PER_MM } from "./paper.js";
import { act, edit } from "./screen.js";
import { ask, bestLeads, secondsIn, session, status } from "./session.js";
import { drawMember, LABELS_PIXELS } from "./strips.js";
import { counted, elapsed, number } from "./wording.js";

/** @typedef {{labels: string, shape?: number, box?: number[]}} Selection */
/** @typedef {{total: number, members: {sample: number, strip: Strip}[]}} Members */

const ROW_MM = 30;
// A card has 2.2 s of ECG, with a border, a gap and a caption.
const CARD = { width: 220 + 14, height: LABELS_PIXELS + ROW_MM * PIXELS_PER_MM + 32 };
const HEADING_PIXELS = 32;
const MOST_ON_A_PAGE = 60;

/**
 * @param {Selection} selection
 * @param {number} first
 * @param {number} count
 * @returns {Promise<Members>}
 */
export const askMembers = (selection, first, count) =>
  ask("members", { ...selection, first, count, lead: bestLeads(1)[0] });

/**
 * One layout for all those beats, so that their sizes can be compared.
 * @param {Members["members"]} members
 */
export const fitMembers = (members) =>
  fitRow(
    bestLeads(1)[0],
    members.map(({ strip }) => strip.traces.rows[0]),
    ROW_MM,
  );

export class Gallery {
  /** @type {Selection} */
  selection = { labels: "" };
  total = 0;
  pageSize = 1;
  /** The place of the current beat. */
  place = 0;
  /** The places of the beats that are picked one by one. @type {Set<number>} */
  picked = new Set();
  /** All beats from this place on are picked too. @type {number | undefined} */
  rest = undefined;
  /** Places mean other beats after any edit. */
  revision = -1;

  /** @param {string} order How the beats are sorted, for the heading. */
  constructor(order) {
    this.order = order;
  }

  /**
   * @param {Selection} selection
   * @param {{width: number, height: number}} room
   */
  async draw(selection, room) {
    const isOther = JSON.stringify(selection) !== JSON.stringify(this.selection);
    if (isOther) this.place = 0;
    if (isOther || this.revision !== status().revision) this.unpick();
    Object.assign(this, { selection, revision: status().revision });

    const [lead] = bestLeads(1);
    const columns = Math.max(Math.floor(room.width / CARD.width), 1);
    const rows = Math.max(Math.floor((room.height - HEADING_PIXELS) / CARD.height), 1);
    this.pageSize = Math.min(columns * rows, MOST_ON_A_PAGE);
    let page = await askMembers(selection, this.first(), this.pageSize);
    this.total = page.total;
    if (this.place >= page.total) {
      this.move(0);
      page = await askMembers(selection, this.first(), this.pageSize);
    }
    const layout = fitMembers(page.members);
    const cards = page.members.map(({ sample, strip }, index) => {
      const place = this.first() + index;
      if (place === this.place) session.cursor = sample;
      return element(
        "button",
        {
          className: "card",
          tabIndex: -1,
          ariaCurrent: String(place === this.place),
          ariaPressed: String(this.isPicked(place)),
          onclick: () => act(() => this.pick(place)),
        },
        drawMember(strip, sample, layout),
        `${number(place + 1)} · ${elapsed(secondsIn(sample))}`,
      );
    });
    const { name } = status().leads[lead];
    const heading = box(
      "heading",
      element("h2", {}, page.total ? `A key relabels ${this.describePicked()}` : "No beats are selected"),
      words("soft small", `${this.order} · ${name} · ${describeScale(layout)}`),
    );
    return box("stack", heading, box("cards", ...cards));
  }

  /** @returns {Command[]} */
  commands() {
    return [
      ...labelCommands((label) => this.relabel(label)),
      ...stepCommands([[","], ["."]], "beat", (direction) => this.move(direction)),
      ...stepCommands([["PageUp"], ["PageDown"]], "page", (direction) => this.move(direction * this.pageSize)),
      { keys: ["Home"], title: "first beat", run: () => this.move(-this.total), isMinor: true },
      { keys: ["End"], title: "last beat", run: () => this.move(this.total), isMinor: true },
      {
        keys: ["Space"],
        title: "pick",
        run: () => {
          this.pick(this.place);
          this.move(1);
        },
      },
      { keys: ["E"], title: "pick to the end", run: () => Object.assign(this, { rest: this.place }) },
      { keys: ["Esc"], title: "pick none", run: () => this.unpick(), isMinor: true },
    ];
  }

  first() {
    return this.place - (this.place % this.pageSize);
  }

  /** @param {number} steps */
  move(steps) {
    this.place = clamp(this.place + steps, 0, this.total - 1);
  }

  /** @param {number} place */
  pick(place) {
    this.place = place;
    if (!this.picked.delete(place)) this.picked.add(place);
  }

  unpick() {
    this.picked.clear();
    this.rest = undefined;
  }

  /** @param {number} place */
  isPicked(place) {
    return this.picked.has(place) || place >= (this.rest ?? this.total);
  }

  describePicked() {
    const rest = this.rest ?? this.total;
    const count = [...this.picked].filter((place) => place < rest).length + this.total - rest;
    return count
      ? `the ${number(count)} picked of ${counted(this.total, "beat")}`
      : `all ${counted(this.total, "beat")}`;
  }

  /** @param {Label} label */
  relabel(label) {
    const rest = this.picked.size ? this.rest : (this.rest ?? 0);
    return edit({ action: "label_selection", ...this.selection, label, places: [...this.picked], rest });
  }
}
