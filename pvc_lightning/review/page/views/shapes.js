// Shapes: each group of like beats superimposed, with its most and least typical members.

/** @import {BeatLabel, Traces, View} from "../types.js" */

import { box, clamp, element, note, words } from "../dom.js";
import { askMembers, fitMembers, Gallery } from "../gallery.js";
import { stepCommands } from "../keys.js";
import { describeScale, fitRow, PIXELS_PER_MM } from "../paper.js";
import { act, room } from "../screen.js";
import { ask, bestLeads, session, status } from "../session.js";
import { drawMember, drawSuperimposed } from "../strips.js";
import { counted, LABEL_NAMES, number } from "../wording.js";

/** @typedef {{label: BeatLabel, shape: number, count: number}} Group */

const UNGROUPED = -1;
// The ectopic beats are what a reviewer looks at first.
const ORDER = "VSFQN";
const GROUPS_PIXELS = 390;
const CARD_MM = 25;
const SUPERIMPOSED_MM = 45;
const CAPTIONS_PIXELS = 60;

/** @returns {View} */
export function shapesView() {
  const gallery = new Gallery("The most typical come first");
  /** @type {Group[]} */
  let groups = [];
  let current = 0;
  /** Superimposed beats by group, size and lead. @type {Map<string, Promise<Traces>>} */
  const fetched = new Map();
  const move = (/** @type {number} */ steps) => {
    current = clamp(current + steps, 0, groups.length - 1);
  };

  /** @param {Group} group */
  function askSuperimposed(group) {
    const [lead] = bestLeads(1);
    const key = JSON.stringify([session.place, group, lead]);
    const traces = fetched.get(key) ?? ask("superimposed", { labels: group.label, shape: group.shape, lead });
    fetched.set(key, traces);
    traces.catch(() => fetched.delete(key));
    return traces;
  }

  /**
   * A card is drawn when its beats arrive, so that the view does not wait for every group.
   * @param {Group} group
   * @param {number} place
   */
  function drawCard(group, place) {
    const card = element(
      "button",
      {
        className: "card",
        tabIndex: -1,
        ariaCurrent: String(place === current),
        onclick: () => act(() => move(place - current)),
      },
      words(group.label, `${number(group.count)}${group.shape === UNGROUPED ? " mixed" : ""}`),
    );
    const [lead] = bestLeads(1);
    askSuperimposed(group).then(
      (beats) => card.prepend(drawSuperimposed(beats, group.label, fitRow(lead, beats.rows, CARD_MM), false)),
      () => {},
    );
    return card;
  }

  /** @param {Group} group */
  async function drawGroup(group) {
    const [selection, [lead]] = [{ labels: group.label, shape: group.shape }, bestLeads(1)];
    const galleryRoom = {
      width: room().width - GROUPS_PIXELS,
      height: room().height - SUPERIMPOSED_MM * PIXELS_PER_MM - CAPTIONS_PIXELS,
    };
    const [beats, members, ...ends] = await Promise.all([
      askSuperimposed(group),
      gallery.draw(selection, galleryRoom),
      ...[0, group.count - 1].map((first) => askMembers(selection, first, 1)),
    ]);
    const extremes = ends.flatMap((end) => end.members);
    const layout = fitMembers(extremes);
    const examples = extremes.map(({ sample, strip }, place) =>
      box(
        "",
        note(`${place ? "Least" : "Most"} typical · ${describeScale(layout)}`),
        drawMember(strip, sample, layout),
      ),
    );
    const kind = group.shape === UNGROUPED ? "that fit no shape" : "of one shape";
    return box(
      "stack",
      element("h1", { className: group.label }, `${counted(group.count, `${LABEL_NAMES[group.label]} beat`)} ${kind}`),
      box("row", drawSuperimposed(beats, group.label, fitRow(lead, beats.rows, SUPERIMPOSED_MM, 2), true), ...examples),
      members,
    );
  }

  return {
    async draw() {
      groups = (await ask("shapes")).groups;
      groups.sort((first, second) => ORDER.indexOf(first.label) - ORDER.indexOf(second.label));
      if (!groups.length) return [element("h1", {}, "This recording has no beats.")];
      move(0);
      const detail = await drawGroup(groups[current]);
      const cards = groups.flatMap((group, place) => [
        group.label !== groups[place - 1]?.label &&
          element("h2", { className: group.label }, `${group.label}: ${counted(status().counts[group.label], "beat")}`),
        drawCard(group, place),
      ]);
      return [box("columns", box("cards groups", ...cards, note("Each of these is scaled to fit.")), detail)];
    },
    commands: () => [
      ...gallery.commands(),
      ...stepCommands(
        [
          ["←", "↑"],
          ["→", "↓"],
        ],
        "group",
        move,
      ),
    ],
  };
}
