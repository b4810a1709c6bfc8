// The colours and fonts of all drawings. They are those of the Holter report.

/** @type {Record<string, string>} */
export const LABEL_COLOURS = { N: "#5b6675", S: "#1765b3", V: "#c0262d", F: "#8a3fb0", Q: "#8a6100" };
/** @type {Record<string, string>} */
export const SPAN_COLOURS = {
  AF: "#d98200",
  VT: "#c0262d",
  VF: "#7a0c12",
  asystole: "#1b2430",
  unreadable: "#8d96a3",
  checked: "#16776b",
};
export const INK = "#1b2430";
export const SOFT_INK = "#5b6675";
export const FONT = "11px system-ui, sans-serif";
export const BOLD_FONT = "bold 13px system-ui, sans-serif";
