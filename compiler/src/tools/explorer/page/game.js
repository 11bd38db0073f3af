// Runs the image on the server, with the screen here and live keys.

/* global shown, byId, bytesOf, legible, layout, ask, pause, deviceNames */
/* exported game */

/** As `tlc run` has them on a terminal. */
const NAMED_KEYS = new Map(
  Object.entries({ ArrowUp: "w", ArrowLeft: "a", ArrowDown: "s", ArrowRight: "d", Enter: "\n", Backspace: "\b", Escape: "\x1B" }),
);
const MOST_KEPT_OUTPUT = 4000;
/** A program that never pauses must not take a whole core. */
const LEAST_PAUSE_MILLISECONDS = 4;

class Game {
  /** Counts starts and stops, so that the loop of an earlier game ends. */
  round = 0;
  isRunning = false;
  /** @type {number[]} */
  keys = [];
  onKey = () => {};

  constructor() {
    byId("start-game").onclick = () => (this.isRunning ? this.stop("stopped") : this.start());
    byId("game").onkeydown = (event) => {
      const text = NAMED_KEYS.get(event.key) ?? ([...event.key].length === 1 ? event.key : "");
      if (!this.isRunning || text === "" || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      this.keys.push(...new TextEncoder().encode(text));
      this.onKey();
    };
  }

  async start() {
    const round = ++this.round;
    [this.isRunning, this.keys] = [true, []];
    byId("start-game").textContent = "Stop";
    byId("screen").textContent = byId("console").textContent = "";
    layout.show("game-pane", true);
    byId("game").focus();
    try {
      // Of two requests for one device, the later counts.
      const devices = ["screen", "random", ...deviceNames()];
      await this.follow(await ask("play", { image: bytesOf(shown.page.image), devices }), round);
    } catch (error) {
      if (round === this.round) this.stop(/** @type {Error} */ (error).message);
    }
  }

  /**
   * @param {number} game
   * @param {number} round
   */
  async follow(game, round) {
    /** @type {number[]} */
    let printed = [];
    while (round === this.round) {
      const turn = await ask("turn", { game, keys: this.keys.splice(0) });
      if (round !== this.round) return;
      if (turn.screen) byId("screen").textContent = turn.screen.map((row) => [...row].join(" ")).join("\n");
      if (turn.output.length > 0) {
        printed = printed.concat(turn.output).slice(-MOST_KEPT_OUTPUT);
        byId("console").textContent = legible(printed);
        byId("console").scrollTop = byId("console").scrollHeight;
      }
      if (turn.end) return this.stop(turn.end);
      byId("game-state").textContent = turn.needsKey ? "waiting for a key" : "running";
      if (turn.needsKey && this.keys.length === 0) await new Promise((resolve) => (this.onKey = () => resolve(null)));
      else await pause(Math.max(LEAST_PAUSE_MILLISECONDS, turn.pauseMilliseconds));
    }
  }

  /** @param {string} reason */
  stop(reason) {
    this.round++;
    this.isRunning = false;
    byId("start-game").textContent = "Play";
    byId("game-state").textContent = reason;
  }
}

const game = new Game();
