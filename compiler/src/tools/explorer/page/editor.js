// The live page's editor. It is a clear text area over the coloured source.

/* global live, byId, fillMenu, source, player, showAttempt, ask, Refusal, notify, pause, deviceNames, game */

const RETRY_MILLISECONDS = 1000;
/** A burst of keys waits for the build in hand, but not for longer than this. */
const PATIENCE_MILLISECONDS = 250;
const BUSY = 503;

class Editor {
  area = /** @type {HTMLTextAreaElement} */ (byId("editor"));
  programs = /** @type {HTMLSelectElement} */ (byId("program"));
  level = /** @type {HTMLSelectElement} */ (byId("level"));
  target = /** @type {HTMLSelectElement} */ (byId("target"));
  input = /** @type {HTMLTextAreaElement} */ (byId("input"));
  devices = /** @type {HTMLInputElement} */ (byId("devices"));
  /** @type {string | null} The example in hand, unless it is the user's file. */
  example = null;
  /** @type {Map<string | null, { text: string, devices: string }>} What was last typed for each. */
  drafts = new Map();
  /** @type {Contents | null} The file as it was when the edits began. */
  base = null;
  /** @type {Contents | null} The file as it is now. */
  onDisk = null;
  /** Counts the builds that were wanted, so that only the newest is shown. */
  wanted = 0;
  /** @type {Promise<unknown>} */
  building = Promise.resolve();

  /** @param {Live} start */
  constructor({ name, examples, input, levels, targets, devices }) {
    this.name = name;
    this.input.value = input;
    this.devices.value = devices.join(" ");
    this.drafts.set(null, { text: "", devices: this.devices.value });
    for (const [example, text] of examples) {
      const needed = Array.from(text.matchAll(/--device (\S+)/g), (match) => match[1]);
      this.drafts.set(example, { text, devices: [...new Set(needed)].join(" ") });
    }
    this.programs.append(new Option(name, ""), ...examples.map(([example]) => new Option(`example: ${example}`, example)));
    fillMenu(this.level, levels.all.map((level) => [`-O${level}`, level]), levels.chosen);
    fillMenu(this.target, targets.all.map((target) => [target, target]), targets.chosen);
    document.body.classList.add("live");
    this.listen();
    this.watch();
  }

  listen() {
    this.area.oninput = () => this.edit(this.area.value);
    this.area.onkeydown = (event) => this.indent(event);
    // The forms lie under the text area.
    this.area.onmousemove = (event) => {
      event.stopPropagation();
      source.pane.hover(document.elementsFromPoint(event.clientX, event.clientY).slice(1));
    };
    source.onProblem = ([start, end]) => {
      this.area.focus();
      this.area.setSelectionRange(start, end);
      byId("lines").querySelector(".error, .warning")?.scrollIntoView({ block: "nearest" });
    };
    this.level.onchange = this.target.onchange = this.input.oninput = this.devices.onchange = () => this.build();
    this.programs.onchange = () => this.open(this.programs.value || null);
    byId("save").onclick = () => this.save();
    byId("reload").onclick = () => this.onDisk && this.adopt(this.onDisk);
    document.addEventListener("keydown", (event) => {
      if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      this.save();
    });
    addEventListener("beforeunload", (event) => this.hasEdits() && event.preventDefault());
  }

  /** @param {string | null} example */
  draft(example = this.example) {
    return /** @type {{ text: string, devices: string }} */ (this.drafts.get(example));
  }

  hasEdits() {
    return this.base !== null && this.draft(null).text !== this.base.text;
  }

  /**
   * A new line starts under the first character of the one before.
   * @param {KeyboardEvent} event
   */
  indent(event) {
    if (event.key !== "Enter" || event.isComposing) return;
    const before = this.area.value.slice(0, this.area.selectionStart);
    const blanks = /^[ \t]*/.exec(before.slice(before.lastIndexOf("\n") + 1))?.[0] ?? "";
    // Only this way of inserting text can be undone.
    if (document.execCommand("insertText", false, `\n${blanks}`)) event.preventDefault();
  }

  /** @param {string | null} example */
  open(example) {
    this.draft().devices = this.devices.value;
    this.example = example;
    this.devices.value = this.draft().devices;
    game.stop("");
    this.edit(this.draft().text);
    for (const box of document.querySelectorAll(".text")) box.scrollTop = 0;
  }

  /** @param {string} text */
  edit(text) {
    this.draft().text = text;
    if (this.area.value !== text) {
      const { selectionStart, selectionEnd } = this.area;
      this.area.value = text;
      this.area.setSelectionRange(selectionStart, selectionEnd);
    }
    this.build();
    source.draft = { name: this.example ?? this.name, text };
    source.areProblemsFresh = false;
    source.show();
    player.showPlace(false);
    this.showSaved();
  }

  showSaved() {
    byId("save").toggleAttribute("disabled", this.example !== null || !this.hasEdits());
  }

  async build() {
    const number = ++this.wanted;
    document.body.ariaBusy = "true";
    await Promise.race([this.building, pause(PATIENCE_MILLISECONDS)]);
    if (number !== this.wanted) return;
    const { example, level, target, input } = this;
    const order = { example, text: this.draft().text, input: input.value, level: level.value, target: target.value, devices: deviceNames() };
    const answer = ask("build", order);
    this.building = answer.catch(() => null);
    try {
      const attempt = await answer;
      if (number !== this.wanted) return;
      source.areProblemsFresh = true;
      showAttempt(attempt);
    } catch (error) {
      if (number !== this.wanted) return;
      // Another page's builds have pushed this one out.
      if (error instanceof Refusal && error.status === BUSY) return void pause(RETRY_MILLISECONDS).then(() => this.build());
      showAttempt({ page: null, problems: [{ isError: true, title: /** @type {Error} */ (error).message, position: "", details: [], marks: [] }] });
    }
    document.body.ariaBusy = "false";
  }

  async save() {
    if (this.example !== null || this.base === null || !this.hasEdits()) return;
    try {
      this.base = await ask("save", { text: this.draft().text, base: this.base.version });
      notify("");
    } catch (error) {
      notify(`Not saved: ${/** @type {Error} */ (error).message}.`, this.onDisk?.version !== this.base.version);
    }
    this.showSaved();
  }

  /** @param {Contents} contents */
  adopt(contents) {
    this.base = contents;
    this.draft(null).text = contents.text;
    notify("");
    if (this.example === null) this.edit(contents.text);
  }

  /** Follows the file and its includes for as long as the page is open. */
  async watch() {
    /** @type {number | null} */
    let seen = null;
    for (;;) {
      try {
        /** @type {Exchanges["watch"][1]} */
        const answer = await ask("watch", { seen });
        if (answer.generation !== seen) this.follow(answer.contents, answer.trouble);
        seen = answer.generation;
      } catch (error) {
        notify(error instanceof Refusal ? "The server was started again: open its new address." : "The server has stopped.");
        seen = null;
        await pause(RETRY_MILLISECONDS);
      }
    }
  }

  /**
   * @param {Contents | undefined} contents
   * @param {string | undefined} trouble
   */
  follow(contents, trouble) {
    if (!contents) return notify(`The file cannot be followed: ${trouble}.`);
    this.onDisk = contents;
    if (!this.hasEdits() || contents.text === this.draft(null).text) return this.adopt(contents);
    const isNewer = contents.version !== this.base?.version;
    notify(isNewer ? "The file has changed on disk, so these edits cannot be saved over it." : "", isNewer);
    // It may be an include that has changed.
    this.build();
  }
}

if (live) new Editor(live);
