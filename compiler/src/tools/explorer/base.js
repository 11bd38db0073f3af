// The page's data, small helpers, and the one form that every pane lights up.

/* exported page, byId, make, hex, reveal, Pane, focusOn */

/** @param {string} id */
function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** @type {Page} */
const page = JSON.parse(byId("data").textContent ?? "");

/**
 * Text only ever enters the page as text, never as markup.
 * @param {string} tag
 */
function make(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** @param {number} byte */
function hex(byte) {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}

/**
 * Scrolls one pane, and never the window.
 * @param {HTMLElement} box
 * @param {HTMLElement} element
 */
function reveal(box, element) {
  const outer = box.getBoundingClientRect();
  const inner = element.getBoundingClientRect();
  if (inner.top < outer.top + inner.height || inner.bottom > outer.bottom - inner.height) {
    box.scrollTop += inner.top - outer.top - outer.height / 3;
  }
}

/** @typedef {{ element: HTMLElement, form: FormId, about?: string }} Entry */

/** A box of entries, each of which came from a form. The pointer and the arrows choose among them. */
class Pane {
  /** @type {Pane[]} */
  static all = [];
  /** @type {FormId} */
  static chosen = null;
  /** A click holds the choice, so that the pointer can go and scroll another pane. */
  static held = false;

  /** @param {string} id */
  constructor(id, columns = 1) {
    this.box = byId(id);
    this.columns = columns;
    /** @type {Entry[]} */
    this.entries = [];
    /** @type {Map<EventTarget, number>} */
    this.indexes = new Map();
    /** @type {HTMLElement[]} */
    this.marked = [];
    this.cursor = -1;
    this.box.addEventListener("mouseover", (event) => Pane.held || this.point(event));
    this.box.addEventListener("click", (event) => {
      const before = Pane.chosen;
      this.point(event);
      Pane.held = !Pane.held || Pane.chosen !== before;
    });
    this.box.addEventListener("keydown", (event) => this.press(event));
    Pane.all.push(this);
  }

  /** @param {Entry[]} entries */
  hold(entries) {
    this.entries = entries;
    this.indexes = new Map(entries.map((entry, index) => [entry.element, index]));
    this.cursor = Math.min(this.cursor, entries.length - 1);
    this.light(true);
  }

  /** @param {Event} event */
  point(event) {
    const index = event.composedPath().map((target) => this.indexes.get(target)).find((found) => found !== undefined);
    if (index !== undefined) this.choose(index);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const far = this.entries.length;
    /** @type {Record<string, number | undefined>} */
    const moves = { ArrowDown: this.columns, ArrowUp: -this.columns, PageDown: 16, PageUp: -16, Home: -far, End: far };
    if (this.columns > 1) Object.assign(moves, { ArrowRight: 1, ArrowLeft: -1 });
    const move = moves[event.key];
    if (move === undefined || far === 0) return;
    event.preventDefault();
    const from = this.cursor < 0 && event.key !== "End" ? -move : this.cursor;
    this.choose(Math.max(0, Math.min(far - 1, from + move)));
    const { element } = this.entries[this.cursor];
    reveal(this.box, element);
    element.classList.add("cursor");
    this.marked.push(element);
  }

  /** @param {number} index */
  choose(index) {
    this.cursor = index;
    focusOn(this.entries[index].form, this, this.entries[index].about);
  }

  /** @param {boolean} scrolls */
  light(scrolls) {
    for (const element of this.marked) element.classList.remove("lit", "within", "cursor");
    this.marked = [];
    if (Pane.chosen === null) return;
    const outer = page.forms[Pane.chosen];
    for (const { element, form } of this.entries) {
      const inner = form === null ? null : page.forms[form];
      if (inner?.file === outer.file && inner.start >= outer.start && inner.end <= outer.end) {
        element.classList.add(inner === outer ? "lit" : "within");
        this.marked.push(element);
      }
    }
    const first = this.marked.find((element) => element.classList.contains("lit")) ?? this.marked[0];
    if (scrolls && first) reveal(this.box, first);
  }
}

/**
 * @param {FormId} id
 * @param {Pane | null} origin The pane in the user's hand, which must not scroll under it.
 */
function focusOn(id, origin, about = "") {
  Pane.chosen = id;
  for (const pane of Pane.all) pane.light(pane !== origin);
  const words = [about];
  if (id !== null) {
    const { file, start, end } = page.forms[id];
    const { name, text } = page.files[file];
    const line = text.slice(0, start).split("\n").length;
    words.push(`${name}:${line}`, text.slice(start, Math.min(end, start + 200)).replace(/\s+/g, " "));
  }
  byId("status").textContent = words.filter(Boolean).join("  ");
}
