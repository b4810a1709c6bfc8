// Builds elements. Text is only ever appended as text, so nothing from a file can become markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string | false | null | undefined)} children
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child instanceof Node || typeof child === "string"));
  return made;
}

/**
 * @param {string} className
 * @param {...(Node | string | false | null | undefined)} children
 */
export const box = (className, ...children) => element("div", { className }, ...children);

/**
 * @param {string} className
 * @param {...(Node | string | false | null | undefined)} children
 */
export const words = (className, ...children) => element("span", { className }, ...children);

/** @param {string} text */
export const note = (text) => element("p", { className: "soft small" }, text);

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * A table in which one row is the current one.
 * @param {string[]} headings
 * @param {(Node | string)[][]} rows
 * @param {number} current
 * @param {(row: number) => unknown} choose Called for a click.
 */
export function table(headings, rows, current, choose) {
  const lines = rows.map((cells, row) =>
    element(
      "tr",
      { ariaCurrent: String(row === current), onclick: () => choose(row) },
      ...cells.map((cell) => element("td", {}, cell)),
    ),
  );
  const head = element("tr", {}, ...headings.map((heading) => element("th", { scope: "col" }, heading)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...lines));
}

/**
 * A canvas that is sharp on any screen, and its context in CSS pixels.
 * @param {number} width
 * @param {number} height
 * @param {string} description For a screen reader.
 */
export function makeCanvas(width, height, description) {
  const ratio = window.devicePixelRatio;
  const canvas = element("canvas", {
    width: Math.round(width * ratio),
    height: Math.round(height * ratio),
    role: "img",
    ariaLabel: description,
  });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(ratio, ratio);
  pen.lineJoin = "round";
  return { canvas, pen };
}

/**
 * Reports a click, or a drag from one point of a canvas to another, when the button is let go.
 * @param {HTMLCanvasElement} canvas
 * @param {(from: {x: number, y: number}, to: {x: number, y: number} | null) => unknown} report `to` is null for a click.
 */
export function onDrag(canvas, report) {
  const shortestDrag = 5;
  canvas.style.cursor = "crosshair";
  canvas.onpointerdown = (down) => {
    const from = { x: down.offsetX, y: down.offsetY };
    const outline = element("div");
    document.body.append(outline);
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (move) => {
      const [left, top] = [Math.min(down.clientX, move.clientX), Math.min(down.clientY, move.clientY)];
      const [width, height] = [Math.abs(down.clientX - move.clientX), Math.abs(down.clientY - move.clientY)];
      const place = { left: `${left}px`, top: `${top}px`, width: `${width}px`, height: `${height}px` };
      Object.assign(outline.style, place, { position: "fixed", border: "1px dashed", pointerEvents: "none" });
    };
    canvas.onlostpointercapture = () => outline.remove();
    canvas.onpointerup = (up) => {
      canvas.onpointermove = canvas.onpointerup = null;
      outline.remove();
      const isDrag = Math.hypot(up.offsetX - from.x, up.offsetY - from.y) >= shortestDrag;
      report(from, isDrag ? { x: up.offsetX, y: up.offsetY } : null);
    };
  };
}

/**
 * @param {number} value
 * @param {number} least
 * @param {number} most
 */
export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));
