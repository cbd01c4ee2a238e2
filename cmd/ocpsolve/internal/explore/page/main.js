// The page sends each change to the server, and shows each frame that the server sends.
// The fields of both are those of the types change and frame there.
import { Cursor } from "./cursor.js";
import { byId, html } from "./dom.js";
import { Slider } from "./slider.js";

// A change cancels the solve before it. So in a drag the next one waits this long for
// that solve's frame, or else a model that is slower than the hand would show nothing.
const PATIENCE_MS = 150;
const PIXELS_PER_POINT = 1.5; // which makes the figure's type as large as the page's
const MOST_LINES = 5000; // of the model's text

const tab = Math.random().toString(36).slice(2);
const cursor = new Cursor();
/** @type {Map<string, Slider>} */
let sliders = new Map();
let last = {}; // the frame on the page
let count = 0; // of the changes sent
let held = null; // the changes that wait to be sent
let awaited = null; // the id of the change whose frame has not come
let timer = 0; // runs while changes wait
let posts = Promise.resolve(); // keeps them in order

/** @param {{consts?: Object<string, number | null>, show?: string, pin?: boolean, cold?: boolean, width?: number}} change */
function request(change) {
  held = { ...held, ...change, consts: { ...held?.consts, ...change.consts } };
  if (!timer) send();
}

function send() {
  clearTimeout(timer);
  timer = 0;
  if (!held) return;
  count++;
  awaited = `${tab} ${count}`;
  const body = JSON.stringify({ ...held, id: awaited });
  held = null;
  timer = setTimeout(send, PATIENCE_MS);
  posts = posts.then(() => fetch("change", { method: "POST", body })).catch(() => (byId("lost").hidden = false));
}

function receive(frame) {
  // A frame for another tab's change has taken in ours too, or the next one will.
  if (frame.id === awaited || !frame.id.startsWith(tab)) awaited = null;
  if (!awaited && !frame.progress) send();
  showVerdict(frame);
  showMistakes(frame);
  if (!awaited && !held) showControls(frame);
  if (frame.picture.svg !== last.picture?.svg) showFigure(frame.picture);
  last = frame;
  document.dispatchEvent(new CustomEvent("frame", { detail: frame }));
}

function showVerdict(frame) {
  const mistaken = Boolean(frame.mistakes);
  const name = frame.name.split(/[\\/]/).at(-1);
  document.title = `${name}: ocpsolve`;
  Object.assign(byId("name"), { textContent: name, title: frame.name });
  byId("verdict").className = frame.progress ? "waiting" : mistaken ? "" : frame.status;
  byId("status").textContent = frame.progress ? "Solving" : mistaken ? "Not solved" : frame.status;
  byId("meaning").textContent = frame.progress || (mistaken ? "the model has a mistake" : frame.verdict);
  document.body.classList.toggle("outdated", mistaken || Boolean(frame.progress));
  byId("facts").tHead.hidden = !frame.pinned;
  byId("facts").tBodies[0].replaceChildren(...(frame.facts ?? []).map((fact) =>
    html("tr", {}, html("th", { scope: "row" }, fact.name), html("td", {}, fact.value), ...(frame.pinned ? [html("td", {}, fact.pinned)] : []))));
  byId("notes").replaceChildren(...(frame.notes ?? []).map((note) => html("li", {}, note)));
  byId("unpin").hidden = !frame.pinned;
  byId("pin").disabled = byId("save").hidden = !frame.status;
}

function showMistakes(frame) {
  const mistakes = frame.mistakes ?? [];
  byId("mistakes").hidden = mistakes.length === 0;
  byId("mistakes").replaceChildren(...mistakes.map((m) => html("pre", {}, m.text)));
  if (mistakes.length > 0 && frame.status) byId("mistakes").append(html("p", {}, "The last good result stays."));
  byId("unshown").hidden = !frame.unshown;
  byId("unshown").textContent = frame.unshown;
  byId("editing").textContent = frame.watched
    ? "(save it in your editor, and the page follows)"
    : `(to edit it: ocpsolve show ${frame.name} > mine.ocp, and explore that)`;
  if (frame.text !== last.text || frame.mistakes || last.mistakes) {
    const lines = frame.text.trimEnd().split(/\r?\n/).slice(0, MOST_LINES);
    const wrong = new Set(mistakes.map((m) => m.line));
    byId("text").replaceChildren(...lines.map((line, i) => html("span", wrong.has(i + 1) ? { class: "wrong" } : {}, line)));
  }
}

function showControls(frame) {
  const consts = frame.sliders ?? [];
  const old = sliders;
  sliders = new Map(consts.map(({ name }) => [name, old.get(name) ?? new Slider(name, (value) => request({ consts: { [name]: value } }))]));
  for (const c of consts) sliders.get(c.name).update(c);
  // A row that stays must not leave the page even for a moment, which would end a drag.
  for (const [name, slider] of old) if (!sliders.has(name)) slider.row.remove();
  [...sliders.values()].forEach(({ row }, i) => {
    const present = byId("sliders").children[i];
    if (present !== row) byId("sliders").insertBefore(row, present ?? null);
  });
  byId("no-sliders").hidden = consts.length > 0;
  if (document.activeElement !== byId("show")) byId("show").value = frame.show;
}

function showFigure(picture) {
  const figure = picture.svg ? new DOMParser().parseFromString(picture.svg, "image/svg+xml").documentElement : null;
  byId("figure").replaceChildren(...(figure ? [figure] : []));
  cursor.update(picture.panels ?? [], figure);
}

byId("pin").addEventListener("click", () => request({ pin: true }));
byId("unpin").addEventListener("click", () => request({ pin: false }));
byId("cold").addEventListener("click", () => request({ cold: true }));
byId("show").addEventListener("change", () => request({ show: byId("show").value }));

let width = 0;
new ResizeObserver(() => {
  const fitting = Math.round(byId("figure").clientWidth / PIXELS_PER_POINT);
  if (fitting !== width) request({ width: fitting });
  width = fitting;
}).observe(byId("figure"));

const frames = new EventSource("frames");
frames.addEventListener("message", (event) => receive(JSON.parse(event.data)));
frames.addEventListener("error", () => {
  frames.close(); // another run has another token
  byId("lost").hidden = false;
});
