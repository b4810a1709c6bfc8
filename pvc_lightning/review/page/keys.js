// Names keys, and shows what they do.

/** @import {Command, Label} from "./types.js" */

import { element } from "./dom.js";
import { LABEL_NAMES } from "./wording.js";

/** @type {Record<string, string>} */
const KEY_NAMES = {
  ArrowLeft: "←",
  ArrowRight: "→",
  ArrowUp: "↑",
  ArrowDown: "↓",
  " ": "Space",
  Escape: "Esc",
};

/**
 * A key as commands name it, such as "V", "Shift+←" or "Ctrl+Z".
 * @param {KeyboardEvent} event
 */
export function keyOf(event) {
  const name = KEY_NAMES[event.key] ?? (event.key.length === 1 ? event.key.toUpperCase() : event.key);
  // A digit or a sign may need Shift or AltGr on some keyboards, so neither counts there.
  const isSign = /^[^A-Z←→↑↓]$/.test(name);
  const isAltGr = isSign && event.altKey;
  const held = [
    (event.ctrlKey || event.metaKey) && !isAltGr && "Ctrl",
    event.altKey && !isAltGr && "Alt",
    event.shiftKey && !isSign && "Shift",
  ];
  return [...held.filter(Boolean), name].join("+");
}

/**
 * A command for each label.
 * @param {(label: Label) => unknown} give
 * @returns {Command[]}
 */
export function labelCommands(give) {
  return Object.entries(LABEL_NAMES).map(([label, title]) => ({
    keys: label === "none" ? ["X", "Delete"] : [label],
    title,
    run: () => give(/** @type {Label} */ (label)),
    edits: true,
  }));
}

/**
 * A command for each of two opposite keys.
 * @param {string[][]} keys Those that go back, and those that go on.
 * @param {string} noun
 * @param {(direction: number) => unknown} move Gets -1 or 1.
 * @returns {Command[]}
 */
export function stepCommands([back, on], noun, move) {
  return [
    { keys: back, title: `previous ${noun}`, run: () => move(-1), isMinor: true },
    { keys: on, title: `next ${noun}`, run: () => move(1) },
  ];
}

/**
 * @param {Command} command
 * @param {(command: Command) => unknown} run
 */
export function commandButton(command, run) {
  const key = element("kbd", {}, command.keys[0]);
  return element("button", { tabIndex: -1, onclick: () => run(command) }, key, ` ${command.title}`);
}
