// The decoded message behind an arrow.

/**
 * @param {Details} details
 * @returns {Promise<Record<string, any>[]>} One tree for each arrow.
 */
function treesOf(details) {
  const inflate = () => {
    const bytes = Uint8Array.from(atob(details.trees), (character) => character.charCodeAt(0));
    return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
  };
  return (details.inflated ??= inflate());
}

/** @type {(text: string) => string} Control and direction characters would disguise the text around them. */
const visible = (text) =>
  text.replace(/[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, (own) => `\\u{${own.charCodeAt(0).toString(16)}}`);

/**
 * @param {Record<string, any>} field
 * @returns {HTMLElement}
 */
function drawField(field) {
  const name = visible(field.name).split(/(?<=\.)/).flatMap((part) => [part, html("wbr")]);
  const line = [html("span", { class: "name" }, ...name), field.value && ": ", visible(field.value)];
  const fault = field.fault && html("div", { class: "fault" }, visible(field.fault));
  if (!field.children) return html("div", { class: "field" }, ...line, fault);
  return html("details", { open: "" }, html("summary", {}, ...line), ...field.children.map(drawField), fault);
}

/**
 * @param {Details} details
 * @param {number} index
 * @param {HTMLElement} pane
 */
async function showMessage(details, index, pane) {
  const arrow = details.arrows[index];
  const [from, to] = [arrow.from, arrow.to].map((node) => (node === null ? "an unknown node" : nodeName(details.call.nodes[node])));
  const body = html("div", { class: "tree" }, !arrow.at && "This message should have come here, and is not in the capture.");
  pane.replaceChildren(
    html("h3", {}, `${arrow.step ?? ""} ${arrow.name}`),
    html("p", {}, `${arrow.at ? `Frame ${frameName(details, arrow.at)}: ` : ""}${from} → ${to}`),
    html("p", { class: "quiet" }, arrow.joined && `Part of this call because ${arrow.joined}.`),
    body);
  if (arrow.at) body.append(drawField((await treesOf(details))[index]));
}
