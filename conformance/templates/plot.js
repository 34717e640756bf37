// The reported positions with their uncertainty, on a plane around the first. There is no map.

const PLOT_WIDTH = 340;
const PLOT_HEIGHT = 230;
const METRES_PER_DEGREE = 111195;
const MOST_POSITIONS = 500;

/**
 * @param {Record<string, any>} call
 * @returns {Record<string, any>[]} Each position with its frame and kind, in the order of the capture.
 */
function reportedPositions(call) {
  const updates = call.locations.map((update) => ({ ...update, kind: update.trigger }));
  const fixes = call.fixes.flatMap((fixes) => [{ ...fixes.early, kind: "early fix" }, { ...fixes.final, kind: "final fix" }]);
  const key = (/** @type {Record<string, any>} */ own) => `${own.position.latitude.toFixed(4)} ${own.position.longitude.toFixed(4)}`;
  // The servers pass a fix on, which is no second position.
  const fixed = new Set(fixes.filter((fix) => fix.position).map(key));
  const others = updates.filter((update) => update.position && !fixed.has(key(update)));
  return [...others, ...fixes.filter((fix) => fix.position)].sort((one, other) => one.file - other.file || one.frame - other.frame);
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
 * @returns {HTMLElement | null}
 */
function drawPlot(details) {
  const all = reportedPositions(details.call);
  if (!all.length) return null;
  const origin = all[0].position;
  const points = all.slice(0, MOST_POSITIONS).map((own) => ({
    ...own,
    x: (((own.position.longitude - origin.longitude + 540) % 360) - 180) * METRES_PER_DEGREE * Math.cos((origin.latitude * Math.PI) / 180),
    y: (origin.latitude - own.position.latitude) * METRES_PER_DEGREE,
    radius: own.position.uncertainty_m ?? 0,
  }));
  const extent = (/** @type {string} */ axis) =>
    [Math.min(...points.map((point) => point[axis] - point.radius)), Math.max(...points.map((point) => point[axis] + point.radius))];
  const [[west, east], [north, south]] = [extent("x"), extent("y")];
  const scale = Math.min((PLOT_WIDTH - 40) / Math.max(east - west, 10), (PLOT_HEIGHT - 48) / Math.max(south - north, 10));
  for (const point of points) {
    point.x = PLOT_WIDTH / 2 + (point.x - (west + east) / 2) * scale;
    point.y = PLOT_HEIGHT / 2 - 8 + (point.y - (north + south) / 2) * scale;
  }

  // Positions that coincide share one label.
  const labels = new Map();
  points.forEach((point, index) => {
    const spot = `${Math.round(point.x / 8)} ${Math.round(point.y / 8)}`;
    labels.set(spot, { ...point, text: labels.has(spot) ? `${labels.get(spot).text}, ${index + 1}` : `${index + 1}` });
  });
  const describe = (/** @type {Record<string, any>} */ point, /** @type {number} */ index) =>
    `${index + 1}. ${point.kind}, frame ${frameName(details, point)}: ${point.position.latitude.toFixed(5)}, ` +
    `${point.position.longitude.toFixed(5)}${point.radius ? ` ±${Math.round(point.radius)} m` : ""}`;
  const bar = roundLength(110 / scale);
  const picture = svg("svg", { viewBox: `0 0 ${PLOT_WIDTH} ${PLOT_HEIGHT}`, role: "img", "aria-label": "Reported positions" },
    ...points.map((point) => svg("circle", { class: "uncertainty", cx: point.x, cy: point.y, r: point.radius * scale })),
    svg("polyline", { points: points.map((point) => `${point.x},${point.y}`).join(" ") }),
    ...points.map((point, index) => svg("circle", { class: "centre", cx: point.x, cy: point.y, r: 3 }, svg("title", {}, describe(point, index)))),
    ...(labels.size > 30 ? [] : [...labels.values()]).map((label) => svg("text", { x: label.x + 6, y: label.y - 5 }, label.text.slice(0, 16))),
    svg("path", { class: "scale", d: `M10 ${PLOT_HEIGHT - 14}v4h${bar * scale}v-4` }),
    svg("text", { x: 16 + bar * scale, y: PLOT_HEIGHT - 8 }, bar < 1000 ? `${bar} m` : `${bar / 1000} km`),
    svg("text", { x: PLOT_WIDTH - 8, y: 16, "text-anchor": "end" }, "N ↑"));
  const rest = all.length > points.length && html("li", {}, `and ${all.length - points.length} more`);
  return html("figure", { class: "plot" }, picture, html("ul", {}, ...points.map((point, index) => html("li", {}, describe(point, index))), rest));
}
