// The panes of text: source, stages, assembly, values and passes.

/* global page, byId, make, Pane */
/* exported showSource, showStage, showAssembly, showValues, showPasses */

/**
 * Cuts a file wherever a form or a line begins or ends. Each piece gets its innermost form.
 * @param {number} file
 * @returns {Line[]}
 */
function pieces(file) {
  const { text } = page.files[file];
  const ids = [...page.forms.keys()].filter((id) => page.forms[id].file === file);
  const length = (/** @type {number} */ id) => page.forms[id].end - page.forms[id].start;
  const innermost = new Int32Array(text.length).fill(-1);
  for (const id of ids.sort((a, b) => length(b) - length(a))) {
    innermost.fill(id, page.forms[id].start, page.forms[id].end);
  }
  /** @type {Line[]} */
  const found = [];
  let start = 0;
  for (let end = 1; end <= text.length; end++) {
    if (innermost[end] !== innermost[start] || text[end] === "\n" || text[start] === "\n") {
      found.push([text.slice(start, end), innermost[start] < 0 ? null : innermost[start]]);
      start = end;
    }
  }
  return found;
}

function showSource() {
  const pane = new Pane("source");
  /** @type {Entry[]} */
  const entries = [];
  page.files.forEach(({ name }, file) => {
    if (page.files.length > 1) pane.box.append(make("div", name, "file"));
    /** @type {HTMLElement | null} */
    let line = null;
    let number = 0;
    for (const [text, form] of pieces(file)) {
      if (!line) {
        line = pane.box.appendChild(make("div"));
        line.dataset.margin = String(++number);
      }
      if (text === "\n") {
        line = null;
      } else if (form === null || (!line.firstChild && text.trim() === "")) {
        line.append(text);
      } else {
        entries.push({ element: line.appendChild(make("span", text)), form });
      }
    }
    if (number > 999) pane.box.style.setProperty("--margin", "5ch");
  });
  pane.hold(entries);
  byId("source-pane").hidden = page.files.length === 0;
  return pane;
}

/**
 * @param {Pane} pane
 * @param {Line[]} lines
 */
function fill(pane, lines) {
  const entries = lines.map(([text, form]) => ({ element: make("div", text), form }));
  pane.box.replaceChildren();
  for (const { element } of entries) pane.box.append(element);
  pane.hold(entries);
}

/**
 * Fills a menu, and calls `show` now and on each change.
 * @param {string} id
 * @param {string[]} names
 * @param {number} first
 * @param {(index: number) => void} show
 */
function menu(id, names, first, show) {
  const select = /** @type {HTMLSelectElement} */ (byId(id));
  select.append(...names.map((name) => new Option(name)));
  select.selectedIndex = Math.max(0, first);
  select.addEventListener("change", () => show(select.selectedIndex));
  if (names.length > 0) show(select.selectedIndex);
}

/**
 * @param {string} id
 * @param {string[]} wanted The stages to show at first, the most wanted first.
 */
function showStage(id, wanted) {
  const pane = new Pane(id);
  const indexes = wanted.map((name) => page.stages.findIndex((stage) => stage.name === name));
  const names = page.stages.map(({ name, about }) => `${name}: ${about}`);
  menu(`${id}-stage`, names, indexes.find((index) => index >= 0) ?? 0, (index) => fill(pane, page.stages[index].lines));
  byId(`${id}-pane`).hidden = page.stages.length === 0;
}

function showAssembly() {
  const pane = new Pane("assembly");
  fill(pane, page.assembly.map(({ text, form }) => [text, form]));
  page.assembly.forEach(({ place }, index) => (pane.entries[index].element.dataset.margin = place));
  pane.box.style.setProperty("--margin", `${page.assembly.reduce((most, { place }) => Math.max(most, place.length), 2)}ch`);
  return pane;
}

function showValues() {
  const entries = page.values.map((value) => {
    const element = byId("value-rows").appendChild(make("tr"));
    element.append(...[value.name, value.width, value.homes, value.range, value.function].map((text) => make("td", text)));
    return { element, form: value.form };
  });
  new Pane("values").hold(entries);
  byId("values-pane").hidden = entries.length === 0;
}

function showPasses() {
  const pane = new Pane("changes");
  const names = page.passes.map(({ name, added, removed }) => `${name} (+${added} −${removed})`);
  const first = page.passes.findIndex(({ name, removed }) => name.startsWith("optimise") && removed > 0);
  menu("pass", names, first, (index) => {
    const { lines } = page.passes[index];
    fill(pane, lines.length > 0 ? lines : [["This pass changed nothing.", null]]);
    lines.forEach(([text], row) => {
      pane.entries[row].element.classList.toggle("added", text.startsWith("+"));
      pane.entries[row].element.classList.toggle("removed", text.startsWith("-"));
    });
  });
  byId("passes-pane").hidden = page.passes.length === 0;
}
