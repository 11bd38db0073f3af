// Plays the recorded run, forward and back.

/* global page, byId, make, hex, reveal */
/* exported Player */

const REGISTERS = "ADFIKOPS";
const FLAGS = "ZCNOIBSU";
const STACK_START = 256;

/**
 * Bytes as text, with control characters as their pictures.
 * @param {number[]} bytes
 */
function legible(bytes) {
  const picture = (/** @type {string} */ c) => (c < " " && c !== "\n" ? String.fromCharCode(0x2400 + c.charCodeAt(0)) : c);
  return [...new TextDecoder().decode(Uint8Array.from(bytes))].map(picture).join("");
}

/**
 * @param {Frame} frame
 * @returns {[address: number, bits: number][]}
 */
function changesOf(frame) {
  return (frame[4].match(/.{5}/g) ?? []).map((change) => [parseInt(change.slice(0, 3), 16), parseInt(change.slice(3), 16)]);
}

/** @param {Frame} frame */
function registersOf(frame) {
  return [...REGISTERS].map((_, index) => parseInt(frame[0].slice(2 * index, 2 * index + 2), 16));
}

class Player {
  /**
   * @param {MemoryMap} map
   * @param {Pane} source
   * @param {Pane} assembly
   */
  constructor(map, source, assembly) {
    this.map = map;
    this.source = source;
    this.assembly = assembly;
    this.lineAt = new Map(page.assembly.map(({ place }, index) => [place, index]));
    this.memory = new Uint8Array(2 * STACK_START);
    this.step = -1;
    this.last = page.run.frames.length - 1;
    this.direction = 0;
    this.timer = 0;
    /** @type {HTMLElement[]} */
    this.running = [];
    this.slider = /** @type {HTMLInputElement} */ (byId("step"));
    this.speed = /** @type {HTMLSelectElement} */ (byId("speed"));
    this.slider.max = String(this.last);
    byId("limit").textContent = `recorded for at most ${page.run.limit} steps`;
    this.listen();
    this.seek(0);
  }

  listen() {
    byId("first").onclick = () => this.jump(0);
    byId("previous").onclick = () => this.jump(this.step - 1);
    byId("next").onclick = () => this.jump(this.step + 1);
    byId("last").onclick = () => this.jump(this.last);
    byId("play").onclick = () => this.play(this.direction === 1 ? 0 : 1);
    byId("reverse").onclick = () => this.play(this.direction === -1 ? 0 : -1);
    this.slider.oninput = () => this.jump(this.slider.valueAsNumber);
    this.speed.onchange = () => this.play(this.direction);
    this.map.select.onchange = () => this.showMap(Number(this.map.select.value));
  }

  /** @param {number} step */
  jump(step) {
    this.play(0);
    this.seek(step);
  }

  /** @param {number} direction 1, -1, or 0 to pause. */
  play(direction) {
    clearInterval(this.timer);
    this.direction = direction;
    byId("play").ariaPressed = String(direction === 1);
    byId("reverse").ariaPressed = String(direction === -1);
    if (direction === 0) return;
    const end = direction > 0 ? this.last : 0;
    if (this.step === end) this.seek(this.last - end);
    const rate = Number(this.speed.value);
    const stride = Math.ceil(rate / 25);
    this.timer = setInterval(() => {
      this.seek(this.step + direction * stride);
      if (this.step === end) this.play(0);
    }, (1000 * stride) / rate);
  }

  /**
   * A change flips bits, so applying it again undoes it.
   * @param {number} wanted
   */
  seek(wanted) {
    const target = Math.max(0, Math.min(this.last, wanted));
    while (this.step !== target) {
      const frame = page.run.frames[this.step < target ? ++this.step : this.step--];
      for (const [address, bits] of changesOf(frame)) this.memory[address] ^= bits;
    }
    this.slider.valueAsNumber = target;
    this.show();
  }

  show() {
    const { frames, input, output, end } = page.run;
    const [, bank, read, written] = frames[this.step];
    const registers = registersOf(frames[this.step]);
    const before = registersOf(frames[Math.max(0, this.step - 1)]);
    const [, , flags, , , , counter, top] = registers;
    const boxes = registers.map((value, r) => make("div", `${REGISTERS[r]} ${hex(value)}`, value === before[r] ? "" : "changed"));
    byId("registers").replaceChildren(...boxes);
    byId("flags").textContent = [...FLAGS].map((letter, bit) => ((flags >> bit) & 1 ? letter : "·")).join(" ");
    byId("stack").textContent = Array.from(this.memory.subarray(STACK_START, STACK_START + top), hex).join(" ");
    byId("read").textContent = legible(input.slice(0, read));
    byId("unread").textContent = legible(input.slice(read));
    byId("output").textContent = legible(output.slice(0, written));
    byId("output").scrollTop = byId("output").scrollHeight;
    const next = this.showPlace(bank === null ? hex(counter) : `${bank}:${hex(counter)}`);
    byId("progress").textContent = `step ${this.step} of ${this.last}\n${this.step === this.last ? end : next}`;
    this.showMap(bank);
  }

  /**
   * Marks the next instruction and its form, and describes it.
   * @param {string} place
   */
  showPlace(place) {
    for (const element of this.running) element.classList.remove("running");
    const index = this.lineAt.get(place);
    if (index === undefined) return `next: ${place}`;
    const { element, form } = this.assembly.entries[index];
    const spans = this.source.entries.filter((entry) => entry.form === form).map((entry) => entry.element);
    this.running = [element, ...spans];
    for (const marked of this.running) marked.classList.add("running");
    if (this.step > 0) reveal(this.assembly.box, element);
    if (this.step > 0 && spans.length > 0) reveal(this.source.box, spans[0]);
    return `next: ${place} ${page.assembly[index].text.slice(8)}`;
  }

  /** @param {number | null} bank */
  showMap(bank) {
    const frame = page.run.frames[this.step];
    // Loading and mapping change everything, which is not worth marking.
    const isFresh = frame[1] !== page.run.frames[this.step - 1]?.[1];
    const changed = new Set(isFresh ? [] : changesOf(frame).map(([address]) => address));
    this.map.showOwners(bank);
    this.map.showBytes(bank === frame[1] ? this.memory : null, registersOf(frame)[REGISTERS.indexOf("P")], changed);
  }
}
