// Figures and names as people read them.

/** @type {Record<import("./types.js").Label, string>} */
export const LABEL_NAMES = {
  N: "normal",
  S: "supraventricular",
  V: "ventricular",
  F: "fusion",
  Q: "unclassified",
  none: "no beat",
};

/** @type {Record<string, string>} */
export const EVENT_NAMES = {
  VF: "Ventricular flutter or fibrillation",
  asystole: "Asystole",
  "V run": "Ventricular run",
  AF: "Atrial fibrillation",
  pause: "Pause",
  "S run": "Supraventricular run",
  "V couplet": "Ventricular couplet",
  unreadable: "Unreadable stretch",
};

/** @param {number | null} value */
export const number = (value) => (value === null ? "–" : Math.round(value).toLocaleString("en"));

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number | null} value */
export function percent(value) {
  if (value === null) return "–";
  return value > 0 && value < 0.01 ? "<0.01%" : `${value.toFixed(value > 0 && value < 1 ? 2 : 1)}%`;
}

/**
 * The time since the recording's start, as h:mm:ss.
 * @param {number} seconds
 */
export function elapsed(seconds) {
  const whole = Math.max(Math.floor(seconds), 0);
  const [minutes, rest] = [Math.floor(whole / 60) % 60, whole % 60].map((part) => String(part).padStart(2, "0"));
  return `${Math.floor(whole / 3600)}:${minutes}:${rest}`;
}

/**
 * A length of time in its two largest units.
 * @param {number | null} seconds
 */
export function duration(seconds) {
  if (seconds === null) return "–";
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const [large, small, parts] = seconds < 3599.5 ? ["min", "s", seconds] : ["h", "min", seconds / 60];
  const rest = Math.round(parts) % 60;
  return `${Math.floor(Math.round(parts) / 60)} ${large}${rest ? ` ${rest} ${small}` : ""}`;
}

/**
 * The seconds that "h:mm:ss", "m:ss" or "s" stands for, or NaN.
 * @param {string} text
 */
export function parseTime(text) {
  if (!/^\s*(\d+:){0,2}\d+(\.\d+)?\s*$/.test(text)) return Number.NaN;
  return text.split(":").reduce((seconds, part) => 60 * seconds + Number(part), 0);
}
