// Builds elements. Text only ever goes in as text, so nothing from a trace can become markup.

/** @typedef {Node | string | null | false | undefined} Child */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 * @returns {E}
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

/** @type {(tag: string, attributes?: Record<string, string | number>, ...children: Child[]) => HTMLElement} */
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Record<string, string | number>, ...children: Child[]) => SVGElement} */
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @typedef {Record<string, any>} Details What the report holds of one call. */

/** @type {(details: Details, at: Record<string, number>) => string} */
const frameName = (details, at) => (at.file in details.files ? `${details.files[at.file]}:${at.frame}` : `${at.frame}`);

/** @type {(node: Record<string, any>) => string} */
const nodeName = (node) => `${node.roles.join("/")} ${node.name ?? node.address}`.trim();
