// Drives `tlc explore --serve` in headless Chromium.
// If SCREENSHOT is set, the README's picture is saved there.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, afterEach, test } from "node:test";
import { GCD, SIZES, built, finish, scratch, serve, text, texts, tidy, write } from "./browser.js";

afterEach(tidy);
after(finish);

const onDisk = (name) => readFileSync(join(scratch, name), "utf8");
const shows = (page, selector, hasText) => page.locator(selector, { hasText }).waitFor();

async function typeAtEnd(page, more) {
  await page.focus("#editor");
  await page.keyboard.press("Control+End");
  await page.keyboard.type(more);
  await built(page);
}

test("the panes follow typing, and keep their stages, scrolling and input", async () => {
  const page = await serve("gcd.lsp", GCD, ["--input", "84 36"]);
  assert.equal(await text(page, "#output"), "gcd: 12");
  await page.selectOption("#before-stage", "select");
  await page.fill("#input", "35 21");
  await built(page);
  await page.locator("#after").evaluate((box) => (box.scrollTop = 40));
  await typeAtEnd(page, "(printchar 63)");
  assert.equal(await text(page, "#output"), "gcd: 7?");
  assert.match(await text(page, "#before"), /load 63/);
  assert.equal(await page.locator("#after").evaluate((box) => box.scrollTop), 40);
  assert.equal(onDisk("gcd.lsp"), GCD);
});

test("pointing works through the editor", async () => {
  const page = await serve("gcd.lsp", GCD);
  await page.locator("#lines span", { hasText: "%" }).hover({ force: true });
  assert.match(await text(page, "#after .lit"), /rem/);
});

test("an error shows in place, beside the last good build", async () => {
  const page = await serve("a.lsp", '(printstring "🍋é")\n');
  await typeAtEnd(page, "(printnumbr 1)");
  assert.equal(await text(page, "#lines .error"), "printnumbr");
  assert.match(await text(page, "#problems"), /a\.lsp:2: error: .*did you mean `printnumber`/);
  assert.equal(await text(page, "#output"), "🍋é");
  await page.click("#problems button");
  await page.keyboard.type("printnumber");
  await built(page);
  assert.deepEqual(await texts(page, "#problems, #output"), ["", "🍋é1"]);
});

test("a file that starts with an error can be mended", async () => {
  const page = await serve("a.lsp", "(printchar 65");
  assert.match(await text(page, "#problems"), /error/);
  await typeAtEnd(page, ")");
  assert.equal(await text(page, "#output"), "A");
});

test("the page follows a save of the file or of an include", async () => {
  write("lib/b.lsp", "(defconst k 1)");
  const page = await serve("a.lsp", '(include "lib/b.lsp") (printnumber k)');
  write("a.lsp", '(include "lib/b.lsp") (printnumber (+ k 10))');
  await shows(page, "#output", "11");
  write("lib/b.lsp", "(defconst k 22)");
  await shows(page, "#output", "32");
  assert.equal(await page.inputValue("#editor"), onDisk("a.lsp"));
});

test("it saves when asked, and never over a newer change", async () => {
  const page = await serve("a.lsp", "(printchar 65)\r\n");
  await typeAtEnd(page, "(printchar 66)\n");
  await page.keyboard.press("Control+s");
  await page.waitForSelector("#save:disabled");
  assert.equal(onDisk("a.lsp"), "(printchar 65)\r\n(printchar 66)\r\n");

  await typeAtEnd(page, "(printchar 67)");
  write("a.lsp", "(printchar 90)");
  await shows(page, "#notice", "changed on disk");
  await page.click("#save");
  await shows(page, "#notice", "Not saved");
  assert.deepEqual([onDisk("a.lsp"), await text(page, "#output")], ["(printchar 90)", "ABC"]);
  await page.click("#reload");
  await shows(page, "#output", "Z");
});

test("a program that does not fit shows its bare attempt", async () => {
  const page = await serve("long.lsp", `(printchar (readchar))\n(printstring "${"ab".repeat(150)}")\n(printnumber (readchar))`);
  const [needed] = /\d+(?= of 256)/.exec(await text(page, "#summary"));
  assert.match(await text(page, "#summary"), /^banked/);
  await page.selectOption("#target", "bare");
  await shows(page, "#summary", `does not fit: ${needed} of 256`);
  const sizes = await page.locator("#source [data-bytes]").evaluateAll((lines) => lines.map((line) => Number(line.dataset.bytes)));
  assert.deepEqual([sizes[0], sizes[0] + sizes[1] + sizes[2]], [2, Number(needed)]);
  assert.match(await text(page, "#assembly"), /abab/);
  assert.match(await text(page, "#after"), /printnumber/);
  assert.match(await text(page, "#progress"), /cannot run/);
  assert.ok(await page.isDisabled("#download"));
});

test("level and target can be switched", async () => {
  const page = await serve("gcd.lsp", GCD, ["-O0"]);
  const bytes = async () => Number(/(\d+) bytes/.exec(await text(page, "#summary"))[1]);
  const plain = await bytes();
  await page.selectOption("#level", "s");
  await built(page);
  assert.ok((await bytes()) < plain);
  await page.selectOption("#target", "banked");
  await shows(page, "#summary", "banked");
});

test("an example can be played, and the file's edits wait meanwhile", async () => {
  const page = await serve("a.lsp", "(printchar 65)");
  await typeAtEnd(page, " 1");
  await page.selectOption("#program", "snake.lsp");
  await built(page);
  assert.ok(await page.isDisabled("#save"));
  await page.click("#start-game");
  await shows(page, "#screen", "@");
  await page.keyboard.press("ArrowDown");
  await shows(page, "#screen", "v");
  await page.selectOption("#program", "");
  assert.equal(await page.inputValue("#editor"), "(printchar 65) 1");
});

test("a program that reads waits for live keys", async () => {
  const page = await serve("a.lsp", "(printchar 62) (dotimes (i 2) (printchar (upcase (readchar))))");
  await page.click("#start-game");
  await shows(page, "#game-state", "waiting");
  await page.keyboard.type("sp");
  await shows(page, "#game-state", "halted");
  assert.equal(await text(page, "#console"), ">SP");
});

test("a runaway leaves the page answering", async () => {
  const page = await serve("a.lsp", "(while 1 (printchar 65))");
  assert.match(await text(page, "#progress"), /goes on/);
  await page.click("#start-game");
  await shows(page, "#console", "AAA");
  await page.fill("#editor", "(printchar 66)");
  await built(page);
  assert.equal(await text(page, "#output"), "B");
});

for (const viewport of SIZES) {
  test(`the editor lies exactly over its text at ${viewport.width} by ${viewport.height}`, async () => {
    const long = `(printstring "${"лимон lemon ".repeat(20)}")\t; ${"x".repeat(150)}\n`;
    const page = await serve("a.lsp", long.repeat(12), ["--target", "banked"], { viewport });
    const heights = await page.locator("#editor, #lines").evaluateAll((boxes) => boxes.map((box) => box.scrollHeight));
    assert.ok(Math.abs(heights[0] - heights[1]) <= 2, String(heights));
    await page.locator("#editor").evaluate((area) => (area.style.height = "0"));
    assert.ok(Math.abs((await page.locator("#editor").evaluate((area) => area.scrollHeight)) - heights[0]) <= 2);
  });
}

test("the README's picture", { skip: !process.env.SCREENSHOT }, async () => {
  const page = await serve("gcd.lsp", GCD, ["--input", "84 36"]);
  for (const pane of ["before", "graph"]) await page.click(`#show-${pane}`);
  await page.click("[data-breakpoint='0/10']");
  for (let presses = 0; presses < 6; presses++) await page.click("#previous");
  await page.locator("#after .operation", { hasText: "rem" }).hover();
  await page.screenshot({ path: process.env.SCREENSHOT });
});
