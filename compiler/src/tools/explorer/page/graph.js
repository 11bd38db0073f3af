// The control-flow graph of one function, read from a stage of SSA.

/* global shown, byId, make, fillMenu, coloured, Pane, tintByLine */
/* exported GraphView */

const MOST_BLOCKS = 200;
const LANE_PIXELS = 9;
const SVG = "http://www.w3.org/2000/svg";

/** @typedef {{ name: string, lines: Line[], targets: number[], rank: number }} Block */

/**
 * @param {Line[]} lines
 * @returns {Map<string, Block[]>} By the name of the function.
 */
function functionsOf(lines) {
  /** @type {Map<string, Block[]>} */
  const functions = new Map();
  /** @type {Block[]} */
  let blocks = [];
  for (const [text, form] of lines) {
    const heading = /^(?:function|interrupt) (.+)/.exec(text);
    const label = /^ {2}(b\d+)/.exec(text);
    // A function that was cloned keeps its name.
    if (heading) functions.set(functions.has(heading[1]) ? `${heading[1]} (${functions.size})` : heading[1], (blocks = []));
    if (label) blocks.push({ name: label[1], lines: [], targets: [], rank: 0 });
    if (text.startsWith("  ")) blocks.at(-1)?.lines.push([text, form]);
  }
  for (const blocks of functions.values()) {
    if (blocks.length <= MOST_BLOCKS) connect(blocks);
  }
  return functions;
}

/**
 * Blocks come in reverse postorder, so only a loop's edge goes back. A block is drawn below all
 * that lead to it by any other.
 * @param {Block[]} blocks
 */
function connect(blocks) {
  blocks.forEach((block, index) => {
    const names = block.lines[block.lines.length - 1][0].matchAll(/(?:^ +jump|then|else) (b\d+)/g);
    block.targets = Array.from(names, (match) => blocks.findIndex(({ name }) => name === match[1]));
    for (const target of block.targets.filter((target) => target > index)) {
      blocks[target].rank = Math.max(blocks[target].rank, block.rank + 1);
    }
  });
}

class GraphView {
  pane = new Pane("graph");
  stageMenu = /** @type {HTMLSelectElement} */ (byId("graph-stage"));
  functionMenu = /** @type {HTMLSelectElement} */ (byId("graph-function"));
  /** @type {Block[]} */
  blocks = [];
  /** @type {HTMLElement[]} */
  boxes = [];

  constructor() {
    this.stageMenu.onchange = this.functionMenu.onchange = () => this.show();
    new ResizeObserver(() => this.drawEdges()).observe(byId("blocks"));
  }

  show() {
    const stages = shown.page.stages.filter(({ notation }) => notation === "ssa");
    fillMenu(this.stageMenu, stages.map(({ name }) => [name, name]), "optimise");
    const functions = functionsOf(stages[this.stageMenu.selectedIndex]?.lines ?? []);
    fillMenu(this.functionMenu, [...functions.keys()].map((name) => [name, name]), undefined);
    const blocks = functions.get(this.functionMenu.value) ?? [];
    this.blocks = blocks.length <= MOST_BLOCKS ? blocks : [];
    /** @type {Entry[]} */
    const entries = [];
    /** @type {HTMLElement[]} */
    const ranks = [];
    this.boxes = this.blocks.map(({ lines, rank }) => {
      const box = (ranks[rank] ??= make("div", "", "rank")).appendChild(make("div", "", "block"));
      for (const [text, form] of lines) {
        const { element, about } = coloured(text, "ssa");
        element.firstChild?.replaceWith(element.firstChild.textContent?.trimStart() ?? "");
        tintByLine(box.appendChild(element), form);
        entries.push({ element, form, about });
      }
      return box;
    });
    const note = make("p", `This function has ${blocks.length} blocks, and at most ${MOST_BLOCKS} are drawn.`);
    byId("blocks").replaceChildren(...(blocks.length <= MOST_BLOCKS ? ranks : [note]));
    this.pane.hold(entries);
    this.drawEdges();
  }

  /** An edge to the next rank goes straight. Others go round: forward on the right, back on the left. */
  drawEdges() {
    const origin = byId("blocks").getBoundingClientRect();
    const place = (/** @type {Element} */ element) => {
      const { left, top, width, height } = element.getBoundingClientRect();
      return { x: left - origin.left, width, top: top - origin.top, bottom: top - origin.top + height };
    };
    const lanes = { back: 0, forward: 0 };
    const edges = this.blocks.flatMap(({ targets, rank }, index) =>
      targets.map((target, side) => {
        const [from, to] = [place(this.boxes[index]), place(this.boxes[target])];
        const rankBottom = place(/** @type {Element} */ (this.boxes[index].parentElement)).bottom;
        const start = from.x + (from.width * (side + 1)) / (targets.length + 1);
        const isBack = target <= index;
        const isNext = !isBack && this.blocks[target].rank === rank + 1;
        const end = to.x + to.width * (isNext ? 0.5 : isBack ? 0.2 : 0.8);
        let route = `V${rankBottom} C${start},${to.top - 8} ${end},${rankBottom} ${end},${to.top - 6} V${to.top}`;
        if (!isNext) {
          const lane = lanes[isBack ? "back" : "forward"]++ % 3;
          const x = isBack ? 4 + lane * LANE_PIXELS : origin.width - 4 - lane * LANE_PIXELS;
          route = `V${rankBottom + 4 + 2 * lane} H${x} V${to.top - 10 - 2 * lane} H${end} V${to.top}`;
        }
        const path = document.createElementNS(SVG, "path");
        path.setAttribute("d", `M${start},${from.bottom} ${route}`);
        path.setAttribute("class", `${targets.length > 1 ? ["then", "else"][side] : "jump"}${isBack ? " back" : ""}`);
        return path;
      }),
    );
    byId("edges").replaceChildren(...edges);
  }
}
