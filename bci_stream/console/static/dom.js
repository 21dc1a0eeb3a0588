// Building the page. Strings only ever become text nodes, so no name or marker can become markup.

export const byId = (id) => document.getElementById(id);

const theme = getComputedStyle(document.documentElement);
export const colour = (name) => theme.getPropertyValue(`--${name}`).trim();
export const PALETTE = ["blue", "orange", "green", "pink", "yellow", "red"].map(colour);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

const shown = new WeakMap();

/** Replace a node's children with `build(data)`, unless it already shows that data. */
export function render(node, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(node) !== key) node.replaceChildren(...build(data));
  shown.set(node, key);
}

export function showRows(list, rows) {
  const row = ([label, value]) => [html("dt", {}, label), html("dd", { title: value }, value)];
  render(list, rows, () => rows.flatMap(row));
}

export const percent = (share) => `${100 * Math.min(Math.max(share, 0), 1)}%`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1).replace(/\.?$/, ".");

/** A labelled bar that is `share` full, with a tick at `limit` if there is one. */
export function meter({ label, share, text, fill, limit }) {
  const [bar, tick] = [html("i"), html("i", { class: "limit" })];
  Object.assign(bar.style, { width: percent(share), background: fill });
  tick.hidden = limit === undefined;
  tick.style.left = percent(limit ?? 0);
  const track = html("div", { class: "track" }, bar, tick);
  return html("div", { class: "meter" }, html("span", {}, label), track, html("output", {}, text));
}

/** A cleared canvas at the screen's resolution, to be drawn on in CSS pixels. */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = [width, height].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  const rem = parseFloat(theme.fontSize);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `${0.8 * rem}px ${theme.fontFamily}`;
  pen.textBaseline = "middle";
  return { pen, width, height, rem };
}

export function line(pen, style, points, width = 1) {
  pen.strokeStyle = style;
  pen.lineWidth = width;
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

export function label(pen, style, text, x, y, align = "left", most = undefined) {
  pen.fillStyle = style;
  pen.textAlign = align;
  pen.fillText(text, x, y, most);
}

/** Show a dialog, and resolve to whether its "yes" button closed it. */
export function confirmed(dialog) {
  dialog.returnValue = "";
  for (const button of dialog.querySelectorAll("button")) {
    button.onclick = () => dialog.close(button.value);
  }
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
