// Draws the current view or dialog, runs its commands, and tells the reviewer what happened.

/** @import {Command, Status, View} from "./types.js" */

import { box, byId, words } from "./dom.js";
import { commandButton, keyOf } from "./keys.js";
import { ask, sendEdit, session } from "./session.js";
import { counted, number, percent } from "./wording.js";

const dialogElement = /** @type {HTMLDialogElement} */ (byId("dialog"));

/** @type {View | null} */
let view = null;
/** @type {View | null} */
let dialog = null;
/** @type {() => Command[]} */
let globalCommands = () => [];
/** Commands run one after another, so that each sees what the one before it left. */
let queue = Promise.resolve();
let waiting = 0;

/** @param {() => Command[]} commands Those that work in every view. */
export function startScreen(commands) {
  globalCommands = commands;
  dialogElement.onclose = () => {
    if (!dialogElement.open) dialog = null;
  };
  document.onkeydown = (event) => {
    if (event.target instanceof HTMLInputElement) return;
    const key = keyOf(event);
    const command = allCommands().find((each) => each.keys.includes(key));
    if (!command) return;
    event.preventDefault();
    // A key that is held down must neither edit again nor run on after it is let go.
    if (!(event.repeat && (command.edits || waiting))) run(command);
  };
}

/** The commands that work now. */
export function allCommands() {
  if (!dialog) return [...(view?.commands() ?? []), ...globalCommands()];
  return [...dialog.commands(), { keys: ["Esc"], title: "close", run: closeDialog }];
}

/** @param {Command} command */
export function run(command) {
  if (!(command.edits && waiting)) act(command.run);
}

/**
 * Does something, and then draws the page again. An error is shown in place of the message.
 * @param {() => unknown} action
 */
export function act(action) {
  waiting += 1;
  byId("view").ariaBusy = "true";
  queue = queue.then(async () => {
    await Promise.resolve().then(action).catch(tellError);
    await redraw().catch(tellError);
    waiting -= 1;
    byId("view").ariaBusy = String(waiting > 0);
  });
}

/** Whether the page is neither changing nor covered by a dialog. */
export const isIdle = () => !waiting && !dialog;

/** @param {View} next */
export function showView(next) {
  view = next;
}

/** @param {View} next */
export function showDialog(next) {
  dialog = next;
}

export function closeDialog() {
  dialog = null;
}

/** @param {string} text */
export function tell(text) {
  byId("message").className = "";
  byId("message").textContent = text;
}

/** @param {Error} error */
export function tellError(error) {
  tell(error.message);
  byId("message").className = "error";
}

/**
 * Makes an edit, and says what it did.
 * @param {Record<string, unknown>} action
 */
export async function edit(action) {
  try {
    const outcome = await sendEdit(action);
    showStatus(outcome.status);
    if (outcome.is_answer) tell(`${outcome.text}. ${counted(outcome.changed, "other beat")} changed with it.`);
    else tell(`${outcome.text}.${outcome.changed ? ` ${counted(outcome.changed, "beat")} changed.` : ""}`);
    return outcome;
  } catch (error) {
    // The review may have changed in another tab.
    await ask("status").then(showStatus, () => {});
    throw error;
  }
}

/** @param {Status | null} status */
export function showStatus(status) {
  session.status = status;
  byId("problem").hidden = !status?.problem;
  byId("problem").textContent = `Your edits are saved, but the outputs are not up to date: ${status?.problem}`;
  document.title = status ? `${status.name} · pvc review` : "pvc review";
  byId("figures").replaceChildren(...(status ? describeStatus(status) : []));
}

/** @param {Status} status */
function describeStatus(status) {
  const total = Object.values(status.counts).reduce((sum, count) => sum + count);
  const burden = (/** @type {"V" | "S"} */ label) =>
    words(label, `${label} ${number(status.counts[label])} (${percent((100 * status.counts[label]) / (total || 1))})`);
  return [
    words("name", status.name),
    burden("V"),
    burden("S"),
    words("soft", `${number(status.doubtful)} in doubt`),
    words("soft", `${number(status.by_person)} by you`),
    words("soft", `${number(status.by_spread)} spread`),
    words("soft", `${percent(status.checked_percent)} checked`),
  ];
}

async function redraw() {
  const main = byId("view");
  const scrolled = [...main.querySelectorAll(".columns > *")].map((column) => column.scrollTop);
  const buttons = () =>
    allCommands()
      .filter((command) => !command.isMinor)
      .map((command) => commandButton(command, run));
  if (dialog) {
    const content = await dialog.draw().catch((error) => {
      closeDialog();
      throw error;
    });
    dialogElement.replaceChildren(...content, box("keys", ...buttons()));
    if (!dialogElement.open) dialogElement.showModal();
    (dialogElement.querySelector("input") ?? dialogElement).focus();
    dialogElement.scrollTop = 0;
  } else {
    dialogElement.close();
    // First, since the keys take their room from the view.
    byId("keys").replaceChildren(...buttons());
    main.replaceChildren(...((await view?.draw()) ?? []));
    byId("keys").replaceChildren(...buttons());
    main.querySelectorAll(".columns > *").forEach((column, place) => {
      column.scrollTop = scrolled[place] ?? 0;
    });
  }
  for (const current of (dialog ? dialogElement : main).querySelectorAll('[aria-current="true"]')) {
    current.scrollIntoView({ block: "nearest" });
  }
}

/** The room that a view has, in pixels. */
export function room() {
  const main = byId("view");
  const { paddingLeft, paddingTop } = getComputedStyle(main);
  // A scroll bar may yet appear.
  const scrollBar = 16;
  return {
    width: main.offsetWidth - 2 * Number.parseFloat(paddingLeft) - scrollBar,
    height: main.offsetHeight - 2 * Number.parseFloat(paddingTop),
  };
}
