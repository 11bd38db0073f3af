// Plays the recorded run, forward and back, by instruction, line or breakpoint.

/* global shown, byId, make, hex, byteText, bytesOf, legible, reveal */
/* exported Player */

const REGISTERS = "ADFIKOPS";
const FLAGS = "ZCNOIBSU";
const STACK_START = 256;
const MOST_SHOWN_BYTES = 4000;

/**
 * @param {Frame} frame
 * @returns {[address: number, bits: number][]}
 */
function changesOf(frame) {
  return (frame[4].match(/.{5}/g) ?? []).map((change) => [parseInt(change.slice(0, 3), 16), parseInt(change.slice(3), 16)]);
}

/** @param {Frame} frame */
function counterOf(frame) {
  const at = 2 * REGISTERS.indexOf("P");
  return parseInt(frame[0].slice(at, at + 2), 16);
}

/** @param {Frame} frame */
function placeOf(frame) {
  return frame[1] === null ? hex(counterOf(frame)) : `${frame[1]}:${hex(counterOf(frame))}`;
}

class Player {
  /**
   * @param {MemoryMap} map
   * @param {Pane} source
   * @param {Pane} assembly
   * @param {Set<string>} breakpoints
   */
  constructor(map, source, assembly, breakpoints) {
    this.map = map;
    this.source = source;
    this.assembly = assembly;
    this.breakpoints = breakpoints;
    /** @type {Map<string, number>} */
    this.lineAt = new Map();
    this.memory = new Uint8Array(2 * STACK_START);
    this.step = 0;
    this.last = 0;
    this.direction = 0;
    this.timer = 0;
    /** @type {HTMLElement[]} */
    this.running = [];
    this.slider = /** @type {HTMLInputElement} */ (byId("step"));
    this.speed = /** @type {HTMLSelectElement} */ (byId("speed"));
    this.listen();
  }

  listen() {
    const depth = () => shown.page.run.frames[this.step][5];
    // An image has no lines, so each of its instructions is one.
    const startsLine = (/** @type {Frame} */ frame) => frame[6] !== null || shown.page.files.length === 0;
    byId("first").onclick = () => this.jump(0);
    byId("previous").onclick = () => this.jump(this.step - 1);
    byId("next").onclick = () => this.jump(this.step + 1);
    byId("last").onclick = () => this.jump(this.last);
    byId("previous-line").onclick = () => this.jump(this.find(-1, startsLine));
    byId("next-line").onclick = () => this.jump(this.find(1, startsLine));
    byId("over").onclick = () => this.jump(this.find(1, (frame) => startsLine(frame) && frame[5] <= depth()));
    byId("out").onclick = () => this.jump(this.find(1, (frame) => frame[5] < depth()));
    byId("rewind").onclick = () => this.jump(this.find(-1, () => false));
    byId("continue").onclick = () => this.jump(this.find(1, () => false));
    byId("play").onclick = () => this.play(this.direction === 1 ? 0 : 1);
    byId("reverse").onclick = () => this.play(this.direction === -1 ? 0 : -1);
    this.slider.oninput = () => this.jump(this.slider.valueAsNumber);
    this.speed.onchange = () => this.play(this.direction);
    this.map.select.onchange = () => this.showMap(Number(this.map.select.value));
    this.map.colouring.onchange = () => {
      this.map.reset();
      this.show(false);
    };
  }

  /**
   * Takes up a new build at the same step, or at its end if the last one was at its own.
   * @param {boolean} followsEnd
   */
  load(followsEnd) {
    const { run, assembly } = shown.page;
    const wanted = followsEnd && this.step === this.last ? Infinity : this.step;
    this.play(0);
    this.lineAt = new Map(assembly.map(({ place }, index) => [place, index]));
    this.memory.fill(0);
    [this.step, this.last] = [-1, run.frames.length - 1];
    this.slider.max = String(this.last);
    byId("limit").textContent = `recorded for at most ${run.limit} steps`;
    this.map.reset();
    this.seek(wanted, false);
  }

  /** @param {Frame} frame */
  isBreakpoint(frame) {
    if (this.breakpoints.size === 0) return false;
    return this.breakpoints.has(placeOf(frame)) || (frame[6] !== null && this.breakpoints.has(frame[6].join("/")));
  }

  /**
   * The nearest step in one direction that is wanted or has a breakpoint, or else the furthest.
   * @param {number} direction
   * @param {(frame: Frame) => boolean} isWanted
   */
  find(direction, isWanted, most = this.last) {
    let step = this.step;
    for (let count = 0; count < most; count++) {
      const frame = shown.page.run.frames[step + direction];
      if (!frame) break;
      step += direction;
      if (isWanted(frame) || this.isBreakpoint(frame)) break;
    }
    return step;
  }

  /** @param {number} step */
  jump(step) {
    this.play(0);
    this.seek(step, true);
  }

  /** @param {number} direction 1, -1, or 0 to pause. */
  play(direction) {
    clearInterval(this.timer);
    this.direction = direction;
    byId("play").ariaPressed = String(direction === 1);
    byId("reverse").ariaPressed = String(direction === -1);
    if (direction === 0) return;
    const end = direction > 0 ? this.last : 0;
    if (this.step === end) this.seek(this.last - end, true);
    const rate = Number(this.speed.value);
    const stride = Math.ceil(rate / 25);
    this.timer = setInterval(() => {
      this.seek(this.find(direction, () => false, stride), true);
      if (this.step === end || this.isBreakpoint(shown.page.run.frames[this.step])) this.play(0);
    }, (1000 * stride) / rate);
  }

  /**
   * A change flips bits, so applying it again undoes it.
   * @param {number} wanted
   * @param {boolean} scrolls
   */
  seek(wanted, scrolls) {
    const target = Math.max(0, Math.min(this.last, wanted));
    while (this.step !== target) {
      const frame = shown.page.run.frames[this.step < target ? ++this.step : this.step--];
      for (const [address, bits] of changesOf(frame)) this.memory[address] ^= bits;
    }
    this.slider.valueAsNumber = target;
    this.show(scrolls);
  }

  /** @param {boolean} scrolls */
  show(scrolls) {
    const { frames, input, output, end, variables } = shown.page.run;
    const [digits, bank, read, written] = frames[this.step];
    const registers = bytesOf(digits);
    const before = bytesOf(frames[Math.max(0, this.step - 1)][0]);
    const [, , flags, , , , , top] = registers;
    const boxes = registers.map((value, r) => make("div", `${REGISTERS[r]} ${byteText(value)}`, value === before[r] ? "" : "changed"));
    byId("registers").replaceChildren(...boxes);
    byId("flags").textContent = [...FLAGS].map((letter, bit) => ((flags >> bit) & 1 ? letter : "·")).join(" ");
    byId("stack").textContent = Array.from(this.memory.subarray(STACK_START, STACK_START + top), byteText).join(" ");
    byId("variables").textContent = variables.filter(([step]) => step <= this.step).at(-1)?.[1].trimEnd() ?? "";
    byId("read").textContent = legible(input.slice(Math.max(0, read - MOST_SHOWN_BYTES), read));
    byId("unread").textContent = legible(input.slice(read, read + MOST_SHOWN_BYTES));
    byId("output").textContent = legible(output.slice(0, written));
    byId("output").scrollTop = byId("output").scrollHeight;
    const next = this.showPlace(scrolls);
    byId("progress").textContent = `step ${this.step} of ${this.last}: ${this.step === this.last ? end : next}`;
    this.showMap(bank);
  }

  /**
   * Marks the next instruction and its form, and describes it.
   * @param {boolean} scrolls
   */
  showPlace(scrolls) {
    for (const element of this.running) element.classList.remove("running");
    const { run, assembly } = shown.page;
    const place = placeOf(run.frames[this.step]);
    const index = this.lineAt.get(place);
    if (index === undefined) return `next is ${place}`;
    const entry = this.assembly.entries[index];
    const form = entry.form ?? this.callingForm();
    const spans = this.source.entries.filter((piece) => piece.form === form).map(({ element }) => element);
    const line = spans[0]?.parentElement;
    this.running = [entry.element, this.assembly.face(entry), ...spans, ...(line ? [line] : [])];
    for (const marked of this.running) marked.classList.add("running");
    if (scrolls) reveal(this.assembly.box, this.assembly.face(entry));
    if (scrolls && line) reveal(this.source.box, spans[0]);
    return `next is ${place} ${assembly[index].text.slice(8)}`;
  }

  /** Library code has no form of its own, so the last that ran stands for it. */
  callingForm() {
    const { run, assembly } = shown.page;
    for (let step = this.step; step >= 0; step--) {
      const form = assembly[this.lineAt.get(placeOf(run.frames[step])) ?? -1]?.form ?? null;
      if (form !== null) return form;
    }
    return null;
  }

  /** @param {number | null} bank */
  showMap(bank) {
    const { frames } = shown.page.run;
    const frame = frames[this.step];
    // Loading and mapping change everything, which is not worth marking.
    const isFresh = frame[1] !== frames[this.step - 1]?.[1];
    const changed = new Set(isFresh ? [] : changesOf(frame).map(([address]) => address));
    this.map.showOwners(bank);
    this.map.showBytes(bank === frame[1] ? this.memory : null, counterOf(frame), changed);
  }
}
