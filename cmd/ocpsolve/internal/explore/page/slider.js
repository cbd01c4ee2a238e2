import { format, html } from "./dom.js";

/** @typedef {{name: string, value: string, set: boolean, min: number, max: number, whole: boolean}} Const */

/** Slider is the row of one const: a range to drag, a box to type in, and a button to undo both. */
export class Slider {
  /**
   * @param {string} name
   * @param {(value: number | null) => void} changed is told each new value, or null for the model's own
   */
  constructor(name, changed) {
    this.range = html("input", { type: "range", "aria-label": name });
    this.box = html("input", { type: "text", inputmode: "decimal", id: `const ${name}`, autocomplete: "off" });
    const undo = html("button", { title: `Give ${name} the model's value again` }, "↺");
    const label = html("label", { for: this.box.id, title: name }, name);
    this.row = html("div", { class: "slider" }, label, this.range, this.box, undo);

    this.range.addEventListener("input", () => {
      const value = this.rounded(this.range.valueAsNumber);
      this.box.value = format(value, 10);
      changed(value);
    });
    this.box.addEventListener("input", () => (this.typing = true));
    this.box.addEventListener("blur", () => (this.typing = false));
    this.box.addEventListener("change", () => {
      const text = this.box.value.trim().replace(",", ".").replace("−", "-");
      const valid = text !== "" && Number.isFinite(Number(text));
      this.typing = !valid;
      this.box.setAttribute("aria-invalid", String(!valid));
      if (valid) changed(Number(text));
    });
    undo.addEventListener("click", () => changed(null));
  }

  /** Rounds a dragged value to a power of ten near the width of a pixel. @param {number} x */
  rounded(x) {
    const step = 10 ** Math.floor(Math.log10((this.range.max - this.range.min) / 200));
    return Number((Math.round(x / step) * step).toPrecision(12));
  }

  /** Shows a const as the server has it. @param {Const} c */
  update(c) {
    const value = Number(c.value);
    // A value beyond the range widens it for good, so that it does not shift under a drag.
    if (this.declared !== `${c.min} ${c.max}`) [this.min, this.max] = [c.min, c.max];
    this.declared = `${c.min} ${c.max}`;
    const slack = 1e-2 * (this.max - this.min);
    if (value > this.max + slack) this.max = value + Math.abs(value);
    if (value < this.min - slack) this.min = value - Math.abs(value);
    Object.assign(this.range, { min: this.min, max: this.max, step: c.whole ? 1 : "any", disabled: Number.isNaN(value) });
    this.range.title = `${format(this.min, 4)} to ${format(this.max, 4)}; type a value to go beyond`;
    if (this.rounded(this.range.valueAsNumber) !== value) this.range.value = c.value;
    if (!this.typing) {
      this.box.value = Number.isNaN(value) ? c.value : format(value, c.set ? 10 : 7);
      this.box.removeAttribute("aria-invalid");
    }
    this.row.classList.toggle("set", c.set);
  }
}
