// How long the live page takes to follow a change: from the edit to the frame that shows every pane.
// TLC=target/release/tlc CHROMIUM=/usr/bin/chromium node benches/live.mjs

import { GCD, finish, serve, tidy, write } from "../tests/page/browser.js";

const ROUNDS = 30;
const page = await serve("gcd.lsp", GCD, ["--input", "84 36"]);

/** The time by the wall clock at which the output has come to end in `number`, and is drawn. */
function shownAt(number) {
  const output = document.getElementById("output");
  window.shownAt = new Promise((resolve) => {
    const observer = new MutationObserver(() => {
      if (!output.textContent.endsWith(number)) return;
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(Date.now())));
    });
    observer.observe(output, { childList: true });
  });
}

function type(text) {
  const start = Date.now();
  const editor = document.getElementById("editor");
  editor.value = text;
  editor.dispatchEvent(new Event("input"));
  return start;
}

function save(text) {
  const start = Date.now();
  write("gcd.lsp", text);
  return start;
}

let number = 1000;
for (const [name, change] of [["saving", save], ["typing", (text) => page.evaluate(type, text)]]) {
  const times = [];
  for (let round = 0; round < ROUNDS; round++) {
    await page.evaluate(shownAt, String(++number));
    const start = await change(`${GCD}(printstring "${number}")`);
    times.push((await page.evaluate(() => window.shownAt)) - start);
    await page.waitForTimeout(100);
  }
  times.sort((a, b) => a - b);
  console.log(`${name}: median ${times[ROUNDS / 2]} ms, slowest ${times.at(-1)} ms`);
}
await tidy();
await finish();
