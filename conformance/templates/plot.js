// Each location in its true shape, on a plane around the first, with its chain of hand-overs. There is no map.

const PLOT_WIDTH = 340;
const PLOT_HEIGHT = 230;
const METRES_PER_DEGREE = 111195;
const MOST_POSITIONS = 500;

/** @typedef {Record<string, any>} Handover A location in one message. */

/**
 * @param {Handover[]} handovers
 * @returns {Handover[][]} Each location's way, from its source to the last message that has it.
 */
function chainsOf(handovers) {
  const passedOn = new Set(handovers.map((own) => own.previous));
  const chainTo = (/** @type {Handover} */ last) => {
    const chain = [last];
    while (chain[0].previous !== null) chain.unshift(handovers[chain[0].previous]);
    return chain;
  };
  return handovers.filter((own, index) => own.position && !passedOn.has(index)).map(chainTo);
}

/**
 * @param {Details} details
 * @param {Handover[]} chain
 * @param {(arrow: number) => void} select
 * @returns {HTMLElement}
 */
function drawChain(details, chain, select) {
  const indexOf = (/** @type {Handover} */ own) => details.arrows.findIndex((arrow) => arrow.at?.file === own.file && arrow.at.frame === own.frame);
  const drawLink = (/** @type {Handover} */ own, /** @type {number} */ place) => {
    const index = indexOf(own);
    const arrow = details.arrows[index];
    const link = html("button", { class: "link" }, frameName(details, own));
    link.onclick = () => select(index);
    const ends = arrow ? [arrow.from, arrow.to].map((node) => nodeName(details.call.nodes[node])).join(" → ") : "";
    const isNew = place === 0 || own.is_changed || own.quality !== chain[place - 1].quality;
    return html("li", { class: own.is_changed ? "changed" : "" }, link, visible(` ${arrow?.name ?? ""}, ${ends}`),
      isNew && html("div", {}, `${own.is_changed ? "changed to " : ""}${[own.place, own.quality].filter(Boolean).join(", ")}`));
  };
  const last = chain[chain.length - 1];
  const receiver = details.call.nodes[details.arrows[indexOf(last)]?.to];
  const summary = html("summary", {}, `${last.place}, ${last.quality}`, receiver && visible(`, to ${nodeName(receiver)}`));
  return html("details", chain.some((own) => own.is_changed) ? { open: "" } : {}, summary, html("ul", {}, ...chain.map(drawLink)));
}

/**
 * @param {number} metres
 * @returns {number} The next round length below.
 */
function roundLength(metres) {
  const power = 10 ** Math.floor(Math.log10(metres));
  return power * ([5, 2].find((factor) => factor * power <= metres) ?? 1);
}

/**
 * @param {Details} details
 * @param {(arrow: number) => void} select
 * @returns {HTMLElement | null}
 */
function drawPlot(details, select) {
  const all = chainsOf(details.handovers);
  if (!all.length) return null;
  const chains = all.slice(0, MOST_POSITIONS);
  const origin = chains[0].at(-1).position;
  const onPlane = (/** @type {Handover} */ own) => {
    const x = (((own.position.longitude - origin.longitude + 540) % 360) - 180) * METRES_PER_DEGREE * Math.cos((origin.latitude * Math.PI) / 180);
    const y = (origin.latitude - own.position.latitude) * METRES_PER_DEGREE;
    return { x, y, border: own.outline.map((/** @type {number[]} */ [east, north]) => ({ x: x + east / 10, y: y - north / 10 })) };
  };
  const points = chains.map((chain) => onPlane(chain.at(-1)));
  // What a node was given, where it sent on something else.
  const originals = chains.flatMap((chain) => chain.filter((own, place) => own.position && chain[place + 1]?.is_changed)).map(onPlane);
  const spots = [...points, ...originals].flatMap((point) => [point, ...point.border]);
  const extent = (/** @type {string} */ axis) =>
    spots.reduce(([least, most], spot) => [Math.min(least, spot[axis]), Math.max(most, spot[axis])], [Infinity, -Infinity]);
  const [[west, east], [north, south]] = [extent("x"), extent("y")];
  const scale = Math.min((PLOT_WIDTH - 40) / Math.max(east - west, 10), (PLOT_HEIGHT - 48) / Math.max(south - north, 10));
  for (const spot of spots) {
    spot.x = PLOT_WIDTH / 2 + (spot.x - (west + east) / 2) * scale;
    spot.y = PLOT_HEIGHT / 2 - 8 + (spot.y - (north + south) / 2) * scale;
  }
  const path = (/** @type {Record<string, number>[]} */ line) => line.map((spot) => `${spot.x},${spot.y}`).join(" ");

  // Positions that coincide share one label.
  const labels = new Map();
  points.forEach((point, index) => {
    const spot = `${Math.round(point.x / 8)} ${Math.round(point.y / 8)}`;
    labels.set(spot, { ...point, text: labels.has(spot) ? `${labels.get(spot).text}, ${index + 1}` : `${index + 1}` });
  });
  const bar = roundLength(110 / scale);
  const picture = svg("svg", { viewBox: `0 0 ${PLOT_WIDTH} ${PLOT_HEIGHT}`, role: "img", "aria-label": "Reported positions" },
    ...originals.map((point) => svg("polygon", { class: "original", points: path(point.border) })),
    ...points.map((point) => svg("polygon", { class: "uncertainty", points: path(point.border) })),
    svg("polyline", { points: path(points) }),
    ...points.map((point) => svg("circle", { class: "centre", cx: point.x, cy: point.y, r: 3 })),
    ...(labels.size > 30 ? [] : [...labels.values()]).map((label) => svg("text", { x: label.x + 6, y: label.y - 5 }, label.text.slice(0, 16))),
    svg("path", { class: "scale", d: `M10 ${PLOT_HEIGHT - 14}v4h${bar * scale}v-4` }),
    svg("text", { x: 16 + bar * scale, y: PLOT_HEIGHT - 8 }, bar < 1000 ? `${bar} m` : `${bar / 1000} km`),
    svg("text", { x: PLOT_WIDTH - 8, y: 16, "text-anchor": "end" }, "N ↑"));
  const rest = all.length > chains.length && html("li", {}, `and ${all.length - chains.length} more`);
  return html("figure", { class: "plot" }, picture, html("ol", {}, ...chains.map((chain) => html("li", {}, drawChain(details, chain, select))), rest));
}
