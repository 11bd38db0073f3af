// The panes that list a build: two stages, the assembly, the values and one pass.

/* global shown, byId, make, fillMenu, coloured, Pane, tintByLine */
/* exported StageView, AssemblyView, ValuesView, PassView */

/** A shorter run of library code is quicker to read than to unfold. */
const LEAST_FOLDED_LINES = 5;

/** A pane of lines, in which library code is folded. */
class Listing extends Pane {
  /** @type {Set<string>} The folds that the user has opened, which stay so in the next build. */
  opened = new Set();

  /**
   * @param {Line[]} lines
   * @param {Notation} notation
   * @param {(string | null)[]} routines For each line, the library routine that it belongs to.
   */
  fill(lines, notation, routines = []) {
    /** @type {Entry[]} */
    const entries = lines.map(([text, form]) => ({ ...coloured(text, notation), form }));
    const all = document.createDocumentFragment();
    for (let start = 0, end = 1; start < entries.length; start = end++) {
      const routine = routines[start];
      while (routine && routines[end] === routine) end++;
      const run = entries.slice(start, end);
      if (routine && run.length >= LEAST_FOLDED_LINES) all.append(this.fold(routine, run));
      for (const { element, form } of run) tintByLine(all.appendChild(element), form);
    }
    const { scrollTop } = this.box;
    this.box.replaceChildren(all);
    this.box.scrollTop = scrollTop;
    this.hold(entries);
  }

  /**
   * @param {string} routine
   * @param {Entry[]} entries
   */
  fold(routine, entries) {
    const fold = make("button", `${routine} (${entries.length} lines)`, "fold");
    fold.title = "Library code";
    const show = (/** @type {boolean} */ isOpen) => {
      fold.ariaExpanded = String(isOpen);
      for (const entry of entries) [entry.element.hidden, entry.fold] = [!isOpen, fold];
    };
    fold.onclick = () => {
      const opens = fold.ariaExpanded !== "true";
      this.opened[opens ? "add" : "delete"](routine);
      show(opens);
    };
    tintByLine(fold, entries.find(({ form }) => form !== null)?.form ?? null);
    show(this.opened.has(routine));
    return fold;
  }
}

/**
 * The library routine that each line of a stage belongs to. A function starts with a heading at the
 * margin, and is the library's if that says so, or if none of it came from the user's source.
 * @param {Line[]} lines
 */
function routinesOf(lines) {
  /** @type {(string | null)[]} */
  const routines = lines.map(() => null);
  const headings = lines.map(([text]) => /^(?:\(?function|interrupt|; function|; the|; (library) routine) (\S+)/.exec(text));
  for (let start = 0, end = 1; start < lines.length; start = end++) {
    const heading = headings[start];
    if (!heading) continue;
    while (end < lines.length && !headings[end]) end++;
    if (heading[1] || lines.slice(start, end).every(([, form]) => form === null)) routines.fill(heading[2], start, end);
  }
  return routines;
}

class StageView {
  /**
   * @param {string} id
   * @param {string[]} wanted The stages to show at first, the most wanted first.
   */
  constructor(id, wanted) {
    this.listing = new Listing(id);
    this.wanted = wanted;
    this.menu = /** @type {HTMLSelectElement} */ (byId(`${id}-stage`));
    this.about = byId(`${id}-about`);
    this.menu.onchange = () => {
      this.fill();
      this.listing.box.scrollTop = 0;
      this.listing.light(true);
    };
  }

  show() {
    const names = shown.page.stages.map(({ name }) => name);
    fillMenu(this.menu, names.map((name) => [name, name]), this.wanted.find((name) => names.includes(name)));
    this.fill();
  }

  fill() {
    const { lines = [], notation = "lisp", about = "" } = shown.page.stages[this.menu.selectedIndex] ?? {};
    this.about.textContent = about;
    this.listing.fill(lines, notation, routinesOf(lines));
  }
}

class AssemblyView {
  /** @param {Set<string>} breakpoints An instruction's is its place. */
  constructor(breakpoints) {
    this.listing = new Listing("assembly");
    this.breakpoints = breakpoints;
  }

  show() {
    const { assembly } = shown.page;
    const routines = assembly.map(({ routine }) => routine);
    // A label goes with the instruction after it.
    for (let index = routines.length - 2; index >= 0; index--) {
      if (assembly[index].place === "") routines[index] = routines[index + 1];
    }
    this.listing.box.style.setProperty("--margin", `${assembly.reduce((most, { place }) => Math.max(most, place.length), 2)}ch`);
    this.listing.fill(assembly.map(({ text, form }) => [text, form]), "assembly", routines);
    assembly.forEach(({ place }, index) => {
      const margin = make("span", "", this.breakpoints.has(place) ? "margin breakpoint" : "margin");
      if (place) Object.assign(margin.dataset, { text: place, breakpoint: place });
      this.listing.entries[index].element.prepend(margin);
    });
  }
}

class ValuesView {
  pane = new Pane("values");

  show() {
    const rows = document.createDocumentFragment();
    const entries = shown.page.values.map((value) => {
      const element = rows.appendChild(make("tr"));
      element.append(...[value.name, value.range, value.width, value.homes].map((text) => make("td", text)));
      tintByLine(element, value.form);
      return { element, form: value.form, about: value.function ? `${value.name} is a value of ${value.function}` : "" };
    });
    byId("value-rows").replaceChildren(rows);
    this.pane.hold(entries);
  }
}

class PassView {
  listing = new Listing("changes");
  menu = /** @type {HTMLSelectElement} */ (byId("pass"));

  constructor() {
    this.menu.onchange = () => {
      this.fill();
      this.listing.box.scrollTop = 0;
    };
  }

  show() {
    // A pass may run many times, and is known again in the next build by which time it was.
    /** @type {Map<string, number>} */
    const runs = new Map();
    /** @type {[string, string][]} */
    const options = shown.page.passes.map(({ name, added, removed }) => {
      runs.set(name, (runs.get(name) ?? 0) + 1);
      return [`${name} (+${added} −${removed})`, `${name} ${runs.get(name)}`];
    });
    const first = shown.page.passes.findIndex(({ name, removed }) => name.startsWith("optimise") && removed > 0);
    fillMenu(this.menu, options, options[first]?.[1]);
    this.fill();
  }

  fill() {
    const { lines = [], notation = "lisp", about = "" } = shown.page.passes[this.menu.selectedIndex] ?? {};
    byId("pass-about").textContent = about;
    this.listing.fill(lines.length > 0 ? lines : [["; This pass changed nothing.", null]], notation);
    lines.forEach(([text], row) => {
      this.listing.entries[row].element.classList.toggle("added", text.startsWith("+"));
      this.listing.entries[row].element.classList.toggle("removed", text.startsWith("-"));
    });
  }
}
