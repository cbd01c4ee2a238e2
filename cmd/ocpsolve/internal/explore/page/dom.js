// All that comes from a model enters the page through these, as text and never as markup.

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/**
 * Returns a new element of HTML.
 * @param {string} tag
 * @param {Object<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

/** Is html for SVG. @type {typeof html} */
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * Writes a number to so many digits at most.
 * @param {number} x
 * @param {number} digits
 */
export function format(x, digits) {
  const rounded = Number(x.toPrecision(digits));
  return rounded !== 0 && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= Math.max(1e7, 10 ** digits)) ? rounded.toExponential().replace("+", "") : String(rounded);
}
