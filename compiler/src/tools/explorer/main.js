// Builds the page, and handles the keys that work anywhere on it.

/* global page, byId, focusOn, Pane, MemoryMap, Player */
/* global showSource, showStage, showAssembly, showValues, showPasses */

document.title = `${page.title} – tlc explore`;
byId("title").textContent = page.title;
byId("summary").textContent = page.summary;

showStage("before", ["ir"]);
showStage("after", ["optimise", "narrow"]);
showValues();
showPasses();
const player = new Player(new MemoryMap(), showSource(), showAssembly());

byId("theme").onclick = () => {
  const { style } = document.documentElement;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
};

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target instanceof HTMLSelectElement) return;
  if (event.key === "Escape") {
    Pane.held = false;
    focusOn(null, null);
  }
  if (event.key === ".") player.jump(player.step + 1);
  if (event.key === ",") player.jump(player.step - 1);
  if (event.key === "p") player.play(player.direction === 0 ? 1 : 0);
});
