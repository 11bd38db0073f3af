// The page's data, and small helpers.

/* exported firstAttempt, glossary, live, shown, byId, make, hex, byteText, bytesOf, legible, reveal, tint, fillMenu */

/** @type {[Attempt, Glossary, Live | null]} */
const [firstAttempt, glossary, live] = JSON.parse(byId("data").textContent ?? "");

/** @type {{ page: Page, isDecimal: boolean }} */
const shown = {
  /** The last good build. The live page has none at first. */
  page: {
    title: live?.name ?? "",
    summary: "",
    image: "",
    files: [],
    forms: [],
    stages: [],
    assembly: [],
    passes: [],
    values: [],
    owners: [],
    regions: [],
    banks: {},
    run: { limit: 0, end: "", input: [], output: [], frames: [["0".repeat(16), null, 0, 0, "", 0, null]], variables: [] },
  },
  isDecimal: false,
};

/** @param {string} id */
function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * Text only ever enters the page as text, never as markup.
 * @param {string} tag
 */
function make(tag, text = "", className = "") {
  const element = document.createElement(tag);
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

/** @param {number} byte */
function hex(byte) {
  return byte.toString(16).toUpperCase().padStart(2, "0");
}

/** @param {number} byte */
function byteText(byte) {
  return shown.isDecimal ? String(byte) : hex(byte);
}

/** @param {string} digits */
function bytesOf(digits) {
  return (digits.match(/../g) ?? []).map((pair) => parseInt(pair, 16));
}

/**
 * Bytes as text, with control characters as their pictures.
 * @param {number[]} bytes
 */
function legible(bytes) {
  const picture = (/** @type {string} */ c) => (c < " " && c !== "\n" ? String.fromCharCode(0x2400 + c.charCodeAt(0)) : c);
  return [...new TextDecoder().decode(Uint8Array.from(bytes))].map(picture).join("");
}

/**
 * Scrolls one pane, and never the window.
 * @param {HTMLElement} box
 * @param {HTMLElement} element
 */
function reveal(box, element) {
  const outer = box.getBoundingClientRect();
  const inner = element.getBoundingClientRect();
  if (inner.top < outer.top || inner.bottom > outer.bottom - Math.min(inner.height, 16)) {
    box.scrollTop += inner.top - outer.top - outer.height / 3;
  }
}

/**
 * Steps of the golden angle keep neighbouring numbers far apart in hue.
 * @param {HTMLElement} element
 * @param {number} number
 */
function tint(element, number) {
  element.style.setProperty("--hue", String((95 + number * 137.5) % 360));
  element.classList.add("tinted");
}

/**
 * Gives a menu new options, and keeps the choice if it is still among them.
 * @param {HTMLSelectElement} select
 * @param {[text: string, value: string][]} options
 * @param {string | undefined} otherwise
 */
function fillMenu(select, options, otherwise) {
  const has = (/** @type {string | undefined} */ wanted) => options.some(([, value]) => value === wanted);
  const choice = [select.dataset.chosen, otherwise].find(has);
  select.replaceChildren(...options.map(([text, value]) => new Option(text, value, false, value === choice)));
  select.oninput = () => (select.dataset.chosen = select.value);
}
