// Puts the page together, and handles the buttons and keys that work anywhere on it.

/* global firstAttempt, live, shown, byId, make, bytesOf, Layout, Pane, focusOn */
/* global Source, StageView, AssemblyView, ValuesView, PassView, GraphView, MemoryMap, Player */

/** The button that each key presses. */
const SHORTCUTS = { ".": "next", ",": "previous", s: "next-line", S: "previous-line", n: "over", f: "out", c: "continue", C: "rewind", p: "play" };

/** @type {Set<string>} */
const breakpoints = new Set();
const layout = new Layout();
const source = new Source(breakpoints);
const assembly = new AssemblyView(breakpoints);
const views = [new StageView("before", ["ir"]), new StageView("after", ["narrow"]), assembly, new ValuesView(), new PassView(), new GraphView()];
const player = new Player(new MemoryMap(), source.pane, assembly.listing, breakpoints);

/**
 * After an error the panes keep the last good build.
 * @param {Attempt} attempt
 */
function showAttempt({ page, problems }) {
  Pane.held = false;
  focusOn(null, null);
  document.body.classList.toggle("stale", page === null && problems.length > 0);
  byId("stale").textContent = shown.page.image ? "The panes show the last good build." : "There is no build to show yet.";
  if (page && page.image !== shown.page.image) {
    for (const key of breakpoints) if (!key.includes("/")) breakpoints.delete(key);
  }
  if (page) shown.page = page;
  source.report(problems);
  source.show();
  if (page) showBuild();
  else player.showPlace(false);
}

function showBuild() {
  const { title, summary, files, stages, values, passes } = shown.page;
  document.title = `${title} – tlc explore`;
  byId("title").textContent = title;
  byId("summary").textContent = summary;
  layout.offer({
    "source-pane": files.length > 0,
    "before-pane": stages.length > 0,
    "after-pane": stages.length > 0,
    "graph-pane": stages.some(({ notation }) => notation === "ssa"),
    "values-pane": values.length > 0,
    "passes-pane": passes.length > 0,
  });
  for (const view of views) view.show();
  player.load(live !== null);
}

/** @param {string | undefined} key */
function toggleBreakpoint(key) {
  if (key === undefined) return;
  if (!breakpoints.delete(key)) breakpoints.add(key);
  document.querySelector(`[data-breakpoint="${key}"]`)?.classList.toggle("breakpoint", breakpoints.has(key));
}

layout.offer({ "game-pane": live !== null });
showAttempt(firstAttempt);

byId("theme").onclick = () => {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
};

byId("decimal").onclick = () => {
  shown.isDecimal = !shown.isDecimal;
  byId("decimal").ariaPressed = String(shown.isDecimal);
  player.show(false);
};

byId("download").onclick = () => {
  const href = URL.createObjectURL(new Blob([Uint8Array.from(bytesOf(shown.page.image))]));
  const download = `${shown.page.title.replace(/^.*[/\\]|\.[^./\\]*$/g, "")}.bin`;
  Object.assign(make("a"), { href, download }).click();
  URL.revokeObjectURL(href);
};

// Before a pane can take the click as a choice.
document.addEventListener(
  "click",
  (event) => {
    const key = event.target instanceof HTMLElement ? event.target.dataset.breakpoint : undefined;
    if (key !== undefined) event.stopPropagation();
    toggleBreakpoint(key);
  },
  { capture: true },
);

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    Pane.held = false;
    focusOn(null, null);
  }
  const isTyping = event.target instanceof Element && event.target.matches("select, textarea, input[type=text]");
  if (event.ctrlKey || event.metaKey || event.altKey || event.defaultPrevented || isTyping) return;
  for (const [key, id] of Object.entries(SHORTCUTS)) if (event.key === key) byId(id).click();
  if (event.key === "b" && Pane.chosen !== null) {
    const { file, line } = shown.page.forms[Pane.chosen];
    toggleBreakpoint(`${file}/${line}`);
  }
});
