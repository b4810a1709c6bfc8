// Starts the page: its six views, the keys that work in all of them, and watching for changes from elsewhere.

/** @import {Command, View} from "./types.js" */

import { helpDialog, historyDialog, reasonDialog } from "./dialogs.js";
import { byId, clamp, element } from "./dom.js";
import { GAINS_MM_PER_MV, gain } from "./paper.js";
import {
  act,
  allCommands,
  edit,
  isIdle,
  showDialog,
  showStatus,
  showView,
  startScreen,
  tell,
  tellError,
} from "./screen.js";
import { ask, request, session, status } from "./session.js";
import { eventsView } from "./views/events.js";
import { questionsView } from "./views/questions.js";
import { recordingsView } from "./views/recordings.js";
import { shapesView } from "./views/shapes.js";
import { timingView } from "./views/timing.js";
import { TraceView } from "./views/trace.js";

/** @type {Record<string, () => View>} */
const VIEWS = {
  Recordings: () => recordingsView(openRecording),
  Questions: questionsView,
  Shapes: shapesView,
  Timing: timingView,
  Events: eventsView,
  Trace: () => new TraceView(),
};
const WATCH_EVERY_MS = 2000;

/** Each view keeps its place until another recording is opened. @type {Map<string, View>} */
const views = new Map();
let nRecordings = 0;
let currentName = "Recordings";

/** @param {string} name */
async function switchTo(name) {
  if (name !== "Recordings" && !session.status) return openRecording(session.place, name);
  const view = views.get(name) ?? VIEWS[name]();
  views.set(name, view);
  showView(view);
  tell("");
  currentName = name;
  history.replaceState(null, "", session.status ? `#${session.place}/${name}` : "#");
  const tabs = Object.keys(VIEWS).map((each, place) =>
    element(
      "button",
      { tabIndex: -1, ariaCurrent: String(each === name), onclick: () => act(() => switchTo(each)) },
      element("kbd", {}, String(place + 1)),
      ` ${each}`,
    ),
  );
  byId("tabs").replaceChildren(...tabs);
}

/**
 * @param {number} place
 * @returns {Promise<void>}
 */
async function openRecording(place, name = "Questions") {
  tell("Opening the recording…");
  const opened = await request(`/recordings/${place}/status`);
  Object.assign(session, { place, cursor: 0, gain: null, leadRank: 0 });
  showStatus(opened);
  views.clear();
  await switchTo(name);
}

/** @param {"undo" | "restore"} action */
async function takeBack(action) {
  const { sample } = await edit({ action });
  session.cursor = sample ?? session.cursor;
}

/** @param {number} direction */
function changeGain(direction) {
  session.gain = GAINS_MM_PER_MV[clamp(GAINS_MM_PER_MV.indexOf(gain()) + direction, 0, GAINS_MM_PER_MV.length - 1)];
}

/** @returns {Command[]} */
function globalCommands() {
  const tabs = Object.keys(VIEWS).map((name, place) => ({
    keys: [String(place + 1)],
    title: name,
    run: () => switchTo(name),
    isMinor: true,
  }));
  const help = { keys: ["?"], title: "all keys", run: () => showDialog(helpDialog(allCommands())) };
  if (currentName === "Recordings") return [...tabs, help];
  const nextLead = () => Object.assign(session, { leadRank: (session.leadRank + 1) % status().leads.length });
  const openBeside = (/** @type {number} */ step) => openRecording((session.place + step + nRecordings) % nRecordings);
  return [
    { keys: ["Z", "Ctrl+Z", "Backspace"], title: "undo", run: () => takeBack("undo"), edits: true },
    { keys: ["Shift+Z", "Ctrl+Shift+Z"], title: "redo", run: () => takeBack("restore"), edits: true, isMinor: true },
    { keys: ["H"], title: "history", run: () => showDialog(historyDialog(() => switchTo("Trace"))) },
    { keys: ["W"], title: "why", run: () => showDialog(reasonDialog()) },
    { keys: ["T"], title: "show in Trace", run: () => switchTo("Trace"), isMinor: currentName === "Trace" },
    {
      keys: ["L"],
      title: "other lead",
      run: nextLead,
      isMinor: currentName === "Trace" || status().leads.length === 1,
    },
    { keys: ["+", "="], title: "more gain", run: () => changeGain(1), isMinor: true },
    { keys: ["-"], title: "less gain", run: () => changeGain(-1), isMinor: true },
    { keys: ["P"], title: "the report", run: () => window.open(`/recordings/${session.place}/report`), isMinor: true },
    { keys: ["]"], title: "next recording", run: () => openBeside(1), isMinor: true },
    { keys: ["["], title: "previous recording", run: () => openBeside(-1), isMinor: true },
    ...tabs,
    help,
  ];
}

/** Another tab or a spreadsheet may change the review. */
async function watch() {
  const seen = session.status;
  if (!seen || !isIdle() || document.hidden) return;
  const latest = await ask("status");
  if (session.status !== seen || !isIdle()) return;
  if (latest.revision === seen.revision) return showStatus(latest);
  act(() => {
    showStatus(latest);
    tell("The review was changed elsewhere, and the page now shows that.");
  });
}

async function start() {
  const [, place, name] = location.hash.match(/^#(\d+)\/(\w+)$/) ?? [];
  nRecordings = (await request("/recordings")).recordings.length;
  await switchTo("Recordings");
  if (Number(place) < nRecordings && Object.hasOwn(VIEWS, name)) await openRecording(Number(place), name);
  else if (nRecordings === 1) await openRecording(0);
}

startScreen(globalCommands);
act(start);
setInterval(() => watch().catch(tellError), WATCH_EVERY_MS);
window.onresize = () => isIdle() && act(() => {});
