// The pane of source text, with its problems and its breakpoints.

/* global shown, byId, make, notationOf, tokens, explain, Pane, tintByLine */
/* exported Source */

class Source {
  /** @param {Set<string>} breakpoints A line's is `file/line`. */
  constructor(breakpoints) {
    this.pane = new Pane("source");
    this.breakpoints = breakpoints;
    /** @type {{ name: string, text: string } | null} The editor's text, which may be newer than the build. */
    this.draft = null;
    /** @type {Problem[]} */
    this.problems = [];
    /** Whether the problems were found in the text that is shown. */
    this.areProblemsFresh = true;
    /** @type {(mark: [number, number]) => void} */
    this.onProblem = () => byId("sheet").querySelector(".error, .warning")?.scrollIntoView({ block: "nearest" });
  }

  /** @param {Problem[]} problems */
  report(problems) {
    this.problems = problems;
    const rows = problems.map(({ isError, title, position, details, marks }) => {
      const row = make("li", "", isError ? "error" : "warning");
      const heading = row.appendChild(make("button", `${position && `${position}: `}${isError ? "error" : "warning"}: ${title}`));
      heading.onclick = () => marks.length > 0 && this.onProblem(marks[0]);
      row.append(...details.map((detail) => make("div", detail)));
      return row;
    });
    byId("problems").replaceChildren(...rows);
  }

  show() {
    const { files } = shown.page;
    const first = this.draft ?? files[0];
    /** @type {Entry[]} */
    const entries = [];
    byId("lines").replaceChildren(first ? this.lines(first, 0, entries) : "");
    const included = files.slice(1).flatMap((file, index) => [make("div", file.name, "file"), this.lines(file, index + 1, entries)]);
    byId("included").replaceChildren(...included);
    this.pane.hold(entries);
  }

  /**
   * @param {{ name: string, text: string }} source
   * @param {number} file
   * @param {Entry[]} entries
   */
  lines({ name, text }, file, entries) {
    const { files, forms } = shown.page;
    const ids = files[file]?.text === text ? [...forms.keys()].filter((id) => forms[id].file === file) : [];
    const formAtLine = new Map(ids.filter((id) => text[forms[id].start] !== ";").map((id) => [forms[id].line, id]));
    const all = document.createDocumentFragment();
    let number = 1;
    let line = all.appendChild(this.line(file, number, formAtLine));
    for (const { piece, form, classes } of this.pieces(name, text, file, ids)) {
      if (piece === "\n") {
        line = all.appendChild(this.line(file, ++number, formAtLine));
      } else if (classes === "" && (form === null || (line.childNodes.length === 1 && piece.trim() === ""))) {
        line.append(piece);
      } else {
        const about = classes.includes("operation") ? explain(piece, notationOf(name)) : "";
        const element = line.appendChild(make("span", piece, classes));
        if (form !== null) entries.push({ element, form, about });
      }
    }
    if (file === 0) this.pane.box.style.setProperty("--margin", `${Math.max(2, String(number).length)}ch`);
    return all;
  }

  /**
   * @param {number} file
   * @param {number} number
   * @param {Map<number, number>} formAtLine
   */
  line(file, number, formAtLine) {
    const line = make("div");
    tintByLine(line, formAtLine.get(number) ?? null);
    const bytes = formAtLine.has(number) && shown.page.sizes[`${file}/${number}`];
    if (bytes) line.dataset.bytes = String(bytes);
    const margin = line.appendChild(make("span", "", "margin"));
    Object.assign(margin.dataset, { text: number, breakpoint: `${file}/${number}` });
    margin.classList.toggle("breakpoint", this.breakpoints.has(`${file}/${number}`));
    return line;
  }

  /**
   * Cuts a text wherever a form, a token, a problem or a line begins or ends. Each piece gets its
   * innermost form.
   * @param {string} name
   * @param {string} text
   * @param {number} file
   * @param {number[]} ids
   */
  *pieces(name, text, file, ids) {
    const { forms } = shown.page;
    const length = (/** @type {number} */ id) => forms[id].end - forms[id].start;
    const innermost = new Int32Array(text.length).fill(-1);
    for (const id of ids.sort((a, b) => length(b) - length(a))) innermost.fill(id, forms[id].start, forms[id].end);
    /** @type {string[][]} */
    const [kinds, marked] = [Array(text.length).fill(""), Array(text.length).fill("")];
    for (const { start, end, kind } of tokens(text, notationOf(name))) kinds.fill(kind, start, end);
    for (const { isError, marks } of file === 0 && this.areProblemsFresh ? this.problems : []) {
      // A mark of no width, such as that of a missing parenthesis, goes on the character before.
      for (const [start, end] of marks) marked.fill(isError ? "error" : "warning", Math.max(0, Math.min(start, end - 1)), end);
    }
    let start = 0;
    for (let end = 1; end <= text.length; end++) {
      const isSame = innermost[end] === innermost[start] && kinds[end] === kinds[start] && marked[end] === marked[start];
      if (!isSame || text[end] === "\n" || text[start] === "\n") {
        const form = innermost[start] < 0 ? null : innermost[start];
        yield { piece: text.slice(start, end), form, classes: `${kinds[start]} ${marked[start]}`.trim() };
        start = end;
      }
    }
  }
}
