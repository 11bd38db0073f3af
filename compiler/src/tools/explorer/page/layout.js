// Which panes show, and how the room is shared among them.

/* global byId, make */
/* exported Layout */

const LEAST_PANE_PIXELS = 90;
const PIXELS_A_KEY = 30;

class Layout {
  constructor() {
    /** @type {Map<HTMLElement, HTMLElement>} The button that shows and hides each pane. */
    this.buttons = new Map();
    for (const pane of document.querySelectorAll("section")) {
      const button = byId("panes").appendChild(make("button", pane.ariaLabel ?? ""));
      button.id = `show-${pane.id.replace("-pane", "")}`;
      // A pane states the least width of the window at which it shows at first.
      button.ariaPressed = String(innerWidth >= Number(pane.dataset.from ?? 0));
      button.onclick = () => this.show(pane.id, button.ariaPressed !== "true");
      this.buttons.set(pane, button);
    }
    for (const part of document.querySelectorAll("section + section, .band + .band")) {
      part.before(this.divider(part.tagName === "SECTION"));
    }
    this.arrange();
  }

  /**
   * @param {string} id
   * @param {boolean} isWanted
   */
  show(id, isWanted) {
    /** @type {HTMLElement} */ (this.buttons.get(byId(id))).ariaPressed = String(isWanted);
    this.arrange();
  }

  /** @param {Record<string, boolean>} panes Whether each has anything to show in this build. */
  offer(panes) {
    for (const [pane, button] of this.buttons) button.hidden = !(panes[pane.id] ?? !button.hidden);
    this.arrange();
  }

  arrange() {
    for (const [pane, button] of this.buttons) pane.hidden = button.hidden || button.ariaPressed !== "true";
    for (const band of document.querySelectorAll(".band")) band.toggleAttribute("hidden", !band.querySelector("section:not([hidden])"));
    for (const divider of document.querySelectorAll(".divider")) divider.toggleAttribute("hidden", !this.neighbours(divider));
  }

  /**
   * The parts on either side of a divider, if it parts any.
   * @param {Element} divider
   */
  neighbours(divider) {
    const parts = this.parts(divider);
    const index = parts.findIndex((part) => part === divider.nextElementSibling);
    return index > 0 ? [parts[index - 1], parts[index]] : null;
  }

  /** @param {Element} divider */
  parts(divider) {
    const siblings = /** @type {HTMLElement[]} */ ([...(divider.parentElement?.children ?? [])]);
    return siblings.filter((part) => !part.hidden && !part.classList.contains("divider"));
  }

  /** @param {boolean} isUpright */
  divider(isUpright) {
    const divider = Object.assign(make("div", "", "divider"), { tabIndex: 0, role: "separator", ariaLabel: "Resize the panes" });
    divider.ariaOrientation = isUpright ? "vertical" : "horizontal";
    divider.onpointerdown = (event) => {
      event.preventDefault();
      divider.setPointerCapture(event.pointerId);
    };
    divider.onpointermove = (event) => {
      if (!divider.hasPointerCapture(event.pointerId)) return;
      const { x, y, width, height } = divider.getBoundingClientRect();
      this.move(divider, isUpright, isUpright ? event.clientX - x - width / 2 : event.clientY - y - height / 2);
    };
    divider.onkeydown = ({ key }) => {
      if (key.startsWith("Arrow")) this.move(divider, isUpright, /Left|Up/.test(key) ? -PIXELS_A_KEY : PIXELS_A_KEY);
    };
    return divider;
  }

  /**
   * The two neighbours trade room, and together keep their share of it.
   * @param {HTMLElement} divider
   * @param {boolean} isUpright
   * @param {number} pixels
   */
  move(divider, isUpright, pixels) {
    const pair = this.neighbours(divider) ?? [];
    const [first, second] = pair.map((part) => part.getBoundingClientRect()[isUpright ? "width" : "height"]);
    const share = pair.reduce((sum, part) => sum + Number(getComputedStyle(part).flexGrow), 0);
    const size = Math.max(LEAST_PANE_PIXELS, Math.min(first + second - LEAST_PANE_PIXELS, first + pixels));
    pair[0].style.flexGrow = String((share * size) / (first + second));
    pair[1].style.flexGrow = String(share - (share * size) / (first + second));
  }
}
