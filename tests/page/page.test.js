// Opens pages that `tlc explore` wrote in headless Chromium, offline.
// TLC and CHROMIUM name the programs. If SCREENSHOT is set, the README's picture is saved there.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const GCD = `; Euclid's algorithm, on bytes.
(defun gcd (a b)
  (if (= b 0)
      a
      (gcd b (% a b))))

(define x (u8 (readnumber)))
(define y (u8 (readnumber)))
(printstring "gcd: ")
(printnumber (gcd x y))
`;

const scratch = mkdtempSync(join(tmpdir(), "tlc-page-"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
const problems = [];

after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

test.afterEach(() => assert.deepEqual(problems.splice(0), []));

function tlc(...args) {
  return execFileSync(resolve(process.env.TLC), args, { cwd: scratch, stdio: "pipe" });
}

async function explore(name, source, args = [], colorScheme = "light") {
  writeFileSync(join(scratch, name), source);
  tlc("explore", name, "-o", "page.html", ...args);
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, offline: true, colorScheme });
  page.setDefaultTimeout(10_000);
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => problems.push(message.text()));
  page.on("request", (request) => request.url().startsWith("file:") || problems.push(request.url()));
  await page.goto(pathToFileURL(join(scratch, "page.html")).href);
  return page;
}

const texts = (page, selector) => page.locator(selector).allTextContents();
const text = async (page, selector) => (await texts(page, selector)).join("");

for (const flags of [["-Os"], ["-O0", "--target", "auto"], ["--target", "banked"]]) {
  const args = ["--input", "84 36", ...flags];

  test(`pointing at a form lights up what it became (${flags})`, async () => {
    const page = await explore("gcd.lsp", GCD, args);
    assert.equal(await page.locator(".lit, .within").count(), 0);
    await page.locator("#source span", { hasText: "(%" }).hover();
    assert.match(await text(page, "#status"), /gcd\.lsp:5 {2}\(% a b\)/);
    assert.match(await text(page, "#before .lit"), /rem/);
    for (const pane of ["#after", "#assembly", "#values"]) {
      assert.ok((await page.locator(`${pane} .lit`).count()) > 0, pane);
    }
    assert.doesNotMatch(await text(page, "#source .lit, #source .within"), /gcd/);
    assert.match(await text(page, "#values .lit"), /0…25[45]/);
  });

  test(`the run plays forward and back (${flags})`, async () => {
    const page = await explore("gcd.lsp", GCD, args);
    const shown = () => texts(page, "#memory, #registers, #output, #stack, #unread");
    const atStart = await shown();
    assert.equal(await page.locator("#memory > div").count(), 256);
    await page.click("#last");
    assert.equal(await text(page, "#output"), "gcd: 12");
    assert.match(await text(page, "#progress"), /halted/);
    assert.equal(await text(page, "#memory .running"), "7E");
    await page.selectOption("#speed", "2000");
    await page.click("#reverse");
    await page.waitForFunction(() => document.getElementById("step").value === "0");
    assert.deepEqual(await shown(), atStart);
  });
}

test("the map shows the image, and colours it by owner", async () => {
  const page = await explore("gcd.lsp", GCD);
  const image = tlc("gcd.lsp", "-o", "-");
  assert.equal(await text(page, "#memory"), image.toString("hex").toUpperCase().padEnd(512, "0"));
  const colours = (owner) =>
    page.locator(`#memory [title*='${owner}']:not(.running, .shared)`).evaluateAll((cells) => [
      ...new Set(cells.map((cell) => getComputedStyle(cell).backgroundColor)),
    ]);
  const found = [await colours(": function gcd"), await colours(": string"), await colours(": free")];
  assert.deepEqual(found.map((set) => set.length), [1, 1, 1]);
  assert.equal(new Set(found.flat()).size, 3);
});

test("each pass shows what it changed", async () => {
  const page = await explore("fold.lsp", "(printchar (+ (readchar) (* 6 7)))");
  const removed = [];
  for (const [index, name] of (await texts(page, "#pass option")).entries()) {
    await page.selectOption("#pass", { index });
    if (name.startsWith("optimise")) removed.push(await text(page, "#changes .removed"));
  }
  assert.match(removed.join(), /mul/);
});

test("it works by keyboard alone", async () => {
  const page = await explore("gcd.lsp", GCD, ["--input", "84 36"]);
  const reached = new Set();
  for (let presses = 0; presses < 20; presses++) {
    await page.keyboard.press("Tab");
    reached.add(await page.evaluate(() => document.activeElement.id));
  }
  for (const id of ["source", "before", "after", "assembly", "memory", "play", "step", "values", "pass", "changes"]) {
    assert.ok(reached.has(id), id);
  }
  await page.focus("#source");
  await page.keyboard.press("End");
  assert.match(await text(page, "#status"), /printnumber/);
  assert.ok((await page.locator("#assembly .lit, #assembly .within").count()) > 0);
  await page.keyboard.press("Escape");
  assert.equal(await page.locator(".lit, .within").count(), 0);
  await page.focus("#memory");
  for (const key of ["Home", "ArrowDown", "ArrowRight", ".", ".", ","]) await page.keyboard.press(key);
  assert.match(await text(page, "#status"), /^11: /);
  assert.match(await text(page, "#progress"), /^step 1 of/);
});

test("it follows the system's theme, and the button overrides it", async () => {
  const page = await explore("gcd.lsp", GCD, [], "dark");
  const brightness = () => page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]));
  assert.ok((await brightness()) < 60);
  await page.click("#theme");
  assert.ok((await brightness()) > 200);
});

test("the user's text stays text", async () => {
  const markup = "</script><img src=x><!-- &amp; {{data}} {{script}} 🍋";
  const source = `(defun <b>é (c) (printchar c)) ; ${markup}\n(printstring "${markup}") (<b>é (readchar))`;
  const page = await explore("<i>.lsp", source, ["--input", "<"]);
  assert.equal((await texts(page, "#source > div")).join("\n"), source);
  await page.click("#last");
  assert.equal(await text(page, "#output"), `${markup}<`);
  await page.locator("#source span", { hasText: "readchar" }).hover();
  assert.equal(await text(page, "#status"), "<i>.lsp:2  (readchar)");
  assert.equal(await page.locator("img, b, i").count(), 0);
});

test("a recording states its limit, and an image needs no source", async () => {
  const page = await explore("loop.bin", Buffer.from([0xd0, 0x36]), ["--max-steps", "50"]);
  await page.click("#last");
  assert.match(await text(page, "#limit"), /at most 50 steps/);
  assert.match(await text(page, "#progress"), /step 50 of 50\n.*goes on/);
  assert.match(await text(page, "#registers"), /A 19/);
  assert.ok(await page.locator("#source-pane").isHidden());
});

if (process.env.SCREENSHOT) {
  const page = await explore("gcd.lsp", GCD, ["--input", "84 36"]);
  await page.click("#last");
  for (let presses = 0; presses < 6; presses++) await page.click("#previous");
  await page.locator("#source span", { hasText: "(%" }).hover();
  await page.screenshot({ path: process.env.SCREENSHOT });
}
