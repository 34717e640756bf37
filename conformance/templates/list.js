// The list of calls: filtering it, and opening the one that the address names.

const rows = [...document.querySelectorAll("#calls > li")];
const search = document.querySelector("#search");
const verdictButtons = [...document.querySelectorAll("#totals button")];

function applyFilter() {
  const words = search.value.toLowerCase().replaceAll("+", "").split(/\s+/);
  const verdicts = verdictButtons.filter((button) => button.ariaPressed === "true").map((button) => button.dataset.verdict);
  for (const row of rows) {
    const text = row.firstElementChild.textContent.toLowerCase();
    row.hidden = !verdicts.includes(row.dataset.verdict) || !words.every((word) => text.includes(word));
  }
  document.querySelector("#no-match").hidden = !rows.length || rows.some((row) => !row.hidden);
}

function openCall() {
  const firstWith = (/** @type {string} */ verdict) => rows.find((row) => row.dataset.verdict === verdict);
  const chosen = rows.find((row) => `#${row.id}` === location.hash) ?? firstWith("fail") ?? firstWith("inconclusive") ?? rows[0];
  if (!chosen) return;
  document.querySelector("[aria-current]")?.removeAttribute("aria-current");
  chosen.setAttribute("aria-current", "true");
  chosen.scrollIntoView({ block: "nearest" });
  showCall(JSON.parse(chosen.lastElementChild.textContent), document.querySelector("main"), document.querySelector("aside"));
}

search.oninput = applyFilter;
for (const button of verdictButtons) {
  button.onclick = () => {
    button.ariaPressed = String(button.ariaPressed !== "true");
    applyFilter();
  };
}
// The browser's own jump would scroll the list to put the call on top.
document.querySelector("#calls").onclick = (event) => {
  const link = event.target.closest("a");
  if (!link) return;
  event.preventDefault();
  history.pushState(null, "", link.hash);
  openCall();
};
onpopstate = openCall;
openCall();
