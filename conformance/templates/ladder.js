// The ladder diagram: one column for each node, one row for each message.

const ROW_HEIGHT = 27;
const GUTTER = 112;
const NARROWEST_COLUMN = 74;
const ROWS_AT_ONCE = 1000;
/** From the caller to the PSAP, with the location servers on the way. */
const COLUMN_ORDER = ["UE", "RAN", "MSC", "SGSN", "MME", "AMF", "GGSN", "MGCF", "P-CSCF", "S-CSCF", "CCCF", "E-CSCF",
  "SCP", "HSS", "UDM", "E-SMLC", "LMF", "SLP", "GMLC", "LRF", "PSAP"];

/**
 * @param {Record<string, any>[]} nodes
 * @returns {number[]} The nodes' indices, from left to right.
 */
function columnOrder(nodes) {
  let previous = 0;
  // A node without a role stays beside the one that appeared before it.
  const ranks = nodes.map((node) => (previous = node.roles.length ? COLUMN_ORDER.indexOf(node.roles[0]) : previous));
  return nodes.map((_, index) => index).sort((one, other) => ranks[one] - ranks[other]);
}

/**
 * @param {Details} details
 * @param {number} index
 * @param {(node: number) => number} xOf
 * @param {number} width
 * @returns {SVGElement}
 */
function drawArrow(details, index, xOf, width) {
  const arrow = details.arrows[index];
  const from = xOf(arrow.from);
  const isOpen = arrow.to === null || arrow.to === arrow.from;
  const to = isOpen ? from + (from > width - 80 ? -44 : 44) : xOf(arrow.to);
  const y = ROW_HEIGHT - 6;
  const back = to > from ? -7 : 7;
  const kind = arrow.at ? (arrow.severity ?? "") : "missing";
  const name = arrow.at ? arrow.name : `missing: ${arrow.name}`;
  // A label may be longer than its arrow, so it grows away from the nearer edge.
  const left = Math.min(from, to) + 6;
  const fits = left + 6.6 * (name.length + (arrow.step?.length ?? 0) + 2) < width;
  const place = fits ? { x: left } : { x: Math.max(from, to) - 6, "text-anchor": "end" };
  const mark = { error: "✖ ", warning: "▲ " }[arrow.severity] ?? "";
  return svg("g", { class: `arrow ${kind}`, "data-index": index, "data-protocol": arrow.protocol ?? "", tabindex: 0,
    role: "button", transform: `translate(0 ${index * ROW_HEIGHT})` },
    svg("rect", { width, height: ROW_HEIGHT }),
    svg("text", { class: "gutter", x: 46, y: y - 3, "text-anchor": "end" }, arrow.at && `${arrow.at.frame}`),
    svg("text", { class: "gutter", x: GUTTER - 6, y: y - 3, "text-anchor": "end" }, arrow.at && arrow.after.toFixed(3)),
    svg("line", { x1: from, x2: to + back, y1: y, y2: y }),
    svg("path", { d: `M${to} ${y}l${back} -3.5v7z` }),
    svg("text", { ...place, y: y - 5 }, mark, arrow.step && svg("tspan", { class: "step" }, `${arrow.step} `), name));
}

/**
 * @param {Details} details
 * @param {number} room The width that there is without scrolling.
 * @returns {Record<string, any>} The `element`, and `reveal(index)`, which gives an arrow's element.
 */
function drawLadder(details, room) {
  const nodes = details.call.nodes;
  const order = columnOrder(nodes);
  const column = Math.min(220, Math.max(NARROWEST_COLUMN, (room - GUTTER) / order.length));
  const width = Math.floor(GUTTER + column * order.length);
  const xOf = (/** @type {number} */ node) => Math.round(GUTTER + column * (order.indexOf(node) + 0.5));

  const heads = order.map((index) => html("div", { style: `width:${column}px`, title: nodeName(nodes[index]) },
    html("b", {}, nodes[index].roles.join("/") || "node"), html("span", {}, nodes[index].name ?? nodes[index].address)));
  const corner = html("div", { class: "corner", style: `width:${GUTTER}px` }, html("span", {}, "frame"), html("span", {}, "seconds"));
  const lifelines = order.map((index) => svg("line", { class: "lifeline", x1: xOf(index), x2: xOf(index), y2: "100%" }));
  const picture = svg("svg", { width }, ...lifelines);
  const more = html("button", {}, "Show more messages");

  let drawn = 0;
  /** @param {number} count */
  function drawUpTo(count) {
    for (; drawn < Math.min(count, details.arrows.length); drawn++) picture.append(drawArrow(details, drawn, xOf, width));
    picture.setAttribute("height", String(drawn * ROW_HEIGHT + 8));
    more.hidden = drawn === details.arrows.length;
  }
  more.onclick = () => drawUpTo(drawn + ROWS_AT_ONCE);
  drawUpTo(ROWS_AT_ONCE);
  return {
    element: html("div", { class: "ladder", style: `width:${width}px` }, html("div", { class: "heads" }, corner, ...heads), picture, more),
    reveal(/** @type {number} */ index) {
      drawUpTo(index + 1);
      return picture.querySelector(`[data-index="${index}"]`);
    },
  };
}
