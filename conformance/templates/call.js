// One call: its story, findings, steps, positions and ladder.

/** @type {(details: Details) => HTMLElement} */
const drawStory = (details) => html("dl", { class: "story" },
  ...details.story.flatMap(([label, line]) => [html("dt", {}, label), html("dd", {}, visible(line))]));

/**
 * @param {Details} details
 * @param {number} index
 * @param {(arrow: number) => void} select
 * @returns {HTMLElement}
 */
function drawFinding(details, index, select) {
  const finding = details.call.findings[index];
  const [summary, explanation] = details.rules[index];
  const links = finding.frames.slice(0, 24).map((/** @type {number} */ frame, /** @type {number} */ place) => {
    const at = { file: finding.files[place], frame };
    const link = html("button", { class: "link" }, frameName(details, at));
    link.onclick = () => select(details.arrows.findIndex((arrow) => arrow.at?.file === at.file && arrow.at.frame === frame));
    return link;
  });
  const row = (/** @type {string} */ term, /** @type {Child[]} */ ...value) => [html("dt", {}, term), html("dd", {}, ...value)];
  return html("section", { class: `finding ${finding.severity}` },
    html("h3", { title: explanation }, html("code", {}, `${finding.severity}[${finding.rule}]`), ` ${finding.step ? `${finding.step}: ` : ""}${summary}`),
    html("dl", {},
      ...row("expected", visible(finding.expected)),
      ...row("found", visible(finding.found)),
      ...row("frames", ...links, finding.occurrences > 1 && `${finding.occurrences} times in all`),
      ...(finding.blamed === null ? [] : row("at fault", visible(nodeName(details.call.nodes[finding.blamed])))),
      ...row("source", finding.source)));
}

/** @type {(details: Details) => HTMLElement} */
function drawSteps(details) {
  const steps = details.call.steps.map((step, index) =>
    html("span", { class: `chip ${step.status}`, title: `${details.titles[index]}: ${step.status.replace("-", " ")}` }, step.step));
  const statuses = [...new Set(details.call.steps.map((step) => step.status))].sort().reverse();
  const legend = statuses.map((status) => html("span", { class: `chip ${status}` }, status.replace("-", " ")));
  return html("div", {}, html("p", { class: "chips" }, ...steps), html("p", { class: "chips legend" }, "Key:", ...legend));
}

/** @type {(details: Details) => HTMLElement[]} */
const drawFixes = (details) => details.call.fixes.slice(0, 8).map((fixes) => {
  const describe = (/** @type {string} */ kind) => {
    const uncertainty = fixes[kind]?.position?.uncertainty_m;
    const within = fixes[kind]?.position?.uncertainty_exceeded ? "uncertain by more than " : "±";
    return fixes[kind] ? `${kind} fix after ${fixes[kind].after_s.toFixed(1)} s${uncertainty ? `, ${within}${Math.round(uncertainty)} m` : ""}` : `no ${kind} fix`;
  };
  return html("p", {}, `LPP: ${describe("early")}; ${describe("final")}`);
});

/** @type {(details: Details) => HTMLElement[]} */
const drawFilters = (details) => details.filters.map(({ file, filter }) => {
  const field = html("input", { readonly: "", value: filter });
  field.onfocus = () => field.select();
  return html("label", { class: "filter" }, `Wireshark filter${file in details.files ? ` for ${details.files[file]}` : ""}`, field);
});

/**
 * @param {Details} details
 * @param {HTMLElement} main
 * @param {HTMLElement} pane
 */
function showCall(details, main, pane) {
  const call = details.call;
  const ladder = drawLadder(details, main.clientWidth - 48);
  /** @type {(index: number, scroll?: boolean) => void} */
  const select = (index, scroll = true) => {
    if (!details.arrows[index]) return;
    main.querySelector(".arrow.selected")?.classList.remove("selected");
    const arrow = ladder.reveal(index);
    arrow.classList.add("selected");
    if (scroll) arrow.scrollIntoView({ block: "center" });
    showMessage(details, index, pane);
  };
  const indexOf = (/** @type {Event} */ event) => Number(event.target.closest(".arrow")?.dataset.index);
  ladder.element.onclick = (event) => select(indexOf(event), false);
  ladder.element.onkeydown = (event) => {
    const index = indexOf(event) + { Enter: 0, ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!details.arrows[index]) return;
    event.preventDefault();
    select(index, false);
    ladder.reveal(index).focus();
  };

  main.replaceChildren(
    html("h2", {}, html("span", { class: `verdict ${call.verdict}` }, call.verdict), ` call ${call.number}: ${visible(details.caller)}`),
    drawStory(details),
    html("div", { class: "overview" },
      html("div", {},
        html("p", { class: "quiet" }, `${details.procedures} · ${details.began} · ${(call.end - call.start).toFixed(1)} s`),
        ...call.findings.map((_, index) => drawFinding(details, index, select)),
        ...drawFixes(details),
        drawSteps(details),
        ...drawFilters(details)),
      drawPlot(details, select)),
    ladder.element);
  main.scrollTo(0, 0);
  const offender = details.arrows.findIndex((arrow) => !arrow.at || ["error", "warning"].includes(arrow.severity));
  select(Math.max(offender, 0), false);
}
