// A box of entries that came from the source, and the one form that every box lights up.

/* global shown, byId, reveal, tint */
/* exported Pane, focusOn, tintByLine */

/** @typedef {{ element: HTMLElement, form: FormId, about?: string, fold?: HTMLElement }} Entry */

/** The pointer and the arrows choose among the entries. */
class Pane {
  /** @type {Pane[]} */
  static all = [];
  /** @type {FormId} */
  static chosen = null;
  /** A click holds the choice, so that the pointer can go and scroll another pane. */
  static held = false;
  /** @type {EventTarget | null} */
  static hovered = null;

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
    // Not `mouseover`, which also comes when a new build replaces what is under a resting pointer.
    this.box.addEventListener("mousemove", (event) => this.hover(event.composedPath()));
    this.box.addEventListener("click", (event) => {
      const before = Pane.chosen;
      if (this.point(event.composedPath(), false)) Pane.held = Pane.chosen !== null && (!Pane.held || Pane.chosen !== before);
    });
    this.box.addEventListener("keydown", (event) => event.target === this.box && this.press(event));
    Pane.all.push(this);
  }

  /** @param {Entry[]} entries */
  hold(entries) {
    this.entries = entries;
    this.indexes = new Map(entries.map((entry, index) => [entry.element, index]));
    this.cursor = Math.min(this.cursor, entries.length - 1);
    this.light(false);
  }

  /** @param {EventTarget[]} under */
  hover(under) {
    if (under[0] !== Pane.hovered) this.point(under, Pane.held);
    Pane.hovered = under[0];
  }

  /**
   * Says whether the pointer is on an entry. A held choice stays, but the entry is explained.
   * @param {EventTarget[]} under
   * @param {boolean} isHeld
   */
  point(under, isHeld) {
    const index = under.map((target) => this.indexes.get(target)).find((found) => found !== undefined);
    if (index === undefined) return false;
    if (isHeld) byId("explanation").textContent = this.entries[index].about ?? "";
    else this.choose(index);
    return true;
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const open = [...this.entries.keys()].filter((index) => !this.entries[index].element.hidden);
    const far = open.length;
    /** @type {Record<string, number | undefined>} */
    const moves = { ArrowDown: this.columns, ArrowUp: -this.columns, PageDown: 16, PageUp: -16, Home: -far, End: far };
    if (this.columns > 1) Object.assign(moves, { ArrowRight: 1, ArrowLeft: -1 });
    const move = moves[event.key];
    if (move === undefined || far === 0) return;
    event.preventDefault();
    const from = this.cursor < 0 && event.key !== "End" ? -move : open.indexOf(this.cursor);
    this.choose(open[Math.max(0, Math.min(far - 1, from + move))]);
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

  /**
   * What stands for an entry on the screen: its fold, while that is closed.
   * @param {Entry} entry
   */
  face({ element, fold }) {
    return element.hidden && fold ? fold : element;
  }

  /** @param {boolean} scrolls */
  light(scrolls) {
    for (const element of this.marked) element.classList.remove("lit", "within", "cursor");
    this.marked = [];
    if (Pane.chosen === null) return;
    const outer = shown.page.forms[Pane.chosen];
    for (const entry of this.entries) {
      const inner = entry.form === null ? null : shown.page.forms[entry.form];
      if (inner?.file === outer.file && inner.start >= outer.start && inner.end <= outer.end) {
        this.face(entry).classList.add(inner === outer ? "lit" : "within");
        this.marked.push(this.face(entry));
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
  byId("explanation").textContent = about;
  byId("status").textContent = "";
  if (id === null) return;
  const { file, line, start, end } = shown.page.forms[id];
  const { name, text } = shown.page.files[file];
  byId("status").textContent = `${name}:${line}  ${text.slice(start, Math.min(end, start + 200)).replace(/\s+/g, " ")}`;
}

/**
 * Gives an element the colour that a source line has in every pane.
 * @param {HTMLElement} element
 * @param {FormId} id
 */
function tintByLine(element, id) {
  if (id === null) return;
  const { file, line } = shown.page.forms[id];
  tint(element, line + 5 * file);
}
