// Opens pages that `tlc explore` wrote in headless Chromium, offline.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, afterEach, test } from "node:test";
import { GCD, SIZES, explore, finish, text, texts, tidy, tlc } from "./browser.js";

afterEach(tidy);
after(finish);

for (const flags of [["-Os"], ["-O0", "--target", "auto"], ["--target", "banked"]]) {
  const args = ["--input", "84 36", ...flags];

  test(`pointing at a form lights up what it became (${flags})`, async () => {
    const page = await explore("gcd.lsp", GCD, args);
    assert.equal(await page.locator(".lit, .within").count(), 0);
    await page.locator("#source span", { hasText: "%" }).hover();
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
  for (let presses = 0; presses < 70; presses++) {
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
  assert.match(await text(page, "#explanation"), /^11: /);
  assert.match(await text(page, "#progress"), /^step 1 of/);
});

test("it follows the system's theme, and the button overrides it", async () => {
  const page = await explore("gcd.lsp", GCD, [], { colorScheme: "dark" });
  const brightness = () => page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]));
  assert.ok((await brightness()) < 60);
  await page.click("#theme");
  assert.ok((await brightness()) > 200);
});

test("the user's text stays text", async () => {
  const markup = "</script><img src=x><!-- &amp; {{data}} {{script}} 🍋";
  const source = `(defun <b>é (c) (printchar c)) ; ${markup}\n(printstring "${markup}") (<b>é (readchar))`;
  const page = await explore("<i>.lsp", source, ["--input", "<"]);
  assert.equal((await texts(page, "#lines > div")).join("\n"), source);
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
  assert.match(await text(page, "#progress"), /step 50 of 50: .*goes on/);
  assert.match(await text(page, "#registers"), /A 19/);
  assert.ok(await page.locator("#source-pane").isHidden());
});

const CALLS = `(defun twice (c)
  (printchar c)
  (printchar c))
(define x (readchar))
(twice x)
(twice (+ x 1))
(printchar 33)
`;

const runningLine = (page) => page.locator("#lines > .running .margin").getAttribute("data-text").then(Number);
const width = async (page, selector) => (await page.locator(selector).boundingBox()).width;

test("the run steps by line, over calls and out of them", async () => {
  const page = await explore("calls.lsp", CALLS, ["-O0", "--input", "a"]);
  const lines = [];
  for (const key of ["s", "s", "s", "S", "f", "n", "n"]) {
    await page.keyboard.press(key);
    lines.push(await runningLine(page));
  }
  assert.deepEqual(lines.slice(0, 4), [5, 2, 3, 2]);
  assert.equal(lines.at(-1), 7);
  await page.click("#first");
  for (const line of [5, 6, 7]) {
    await page.click("#over");
    assert.equal(await runningLine(page), line);
  }
  assert.equal(await text(page, "#output"), "aabb");
});

test("a breakpoint stops the run in both directions", async () => {
  const page = await explore("calls.lsp", CALLS, ["-O0", "--input", "a"]);
  await page.click("[data-breakpoint='0/3']");
  const outputs = [];
  for (const button of ["continue", "continue", "continue", "rewind", "rewind"]) {
    await page.click(`#${button}`);
    outputs.push(await text(page, "#output"));
  }
  assert.deepEqual(outputs, ["a", "aab", "aabb!", "aab", "a"]);
  await page.click("[data-breakpoint='0/3']");
  await page.locator("#assembly > div", { hasText: "HLT" }).locator(".margin").click();
  await page.selectOption("#speed", "2000");
  await page.click("#play");
  await page.waitForSelector("#play[aria-pressed=false]");
  assert.match(await text(page, "#progress"), /next is .*HLT/);
});

test("the run shows variables, with lists and closures as data", async () => {
  const source = `(defun adder (n) (lambda (x) (+ x n)))
(define xs (list (readchar) "<b>"))
(define fs (map adder (list 1 (car xs))))
(print xs ((cadr fs) ((car fs) 2)))`;
  const page = await explore("data.lsp", source, ["-O0", "--input", "A"]);
  assert.equal(await text(page, "#variables"), "");
  await page.click("#last");
  assert.match(await text(page, "#output"), /68/);
  await page.click("#first");
  await page.locator("#source [data-breakpoint]").nth(3).click();
  await page.click("#continue");
  assert.equal(await text(page, "#variables"), `xs = (65 "<b>")\nfs = (#<function adder/lambda n=1> #<function adder/lambda n=65>)`);
});

test("bytes can be shown in decimal", async () => {
  const page = await explore("a.tls", "LDA_P 200\nPSA\nHLT");
  await page.click("#last");
  await page.click("#decimal");
  assert.match(await text(page, "#registers"), /^A 200/);
  assert.deepEqual([await text(page, "#stack"), await text(page, "#memory > :nth-child(2)")], ["200", "200"]);
});

test("a line has one colour in every pane, and syntax has its own", async () => {
  const page = await explore("gcd.lsp", GCD);
  const style = (locator, property) => locator.first().evaluate((element, name) => getComputedStyle(element)[name], property);
  const stripe = (selector, hasText) => style(page.locator(selector, { hasText }), "boxShadow");
  const stripes = [await stripe("#lines > div", "%"), await stripe("#before > div", "rem"), await stripe("#after > div", "rem")];
  assert.equal(new Set(stripes).size, 1);
  assert.notEqual(stripes[0], await stripe("#lines > div", "(if"));
  const colours = await Promise.all(["keyword", "string", "number", "comment"].map((kind) => style(page.locator(`#source .${kind}`), "color")));
  assert.equal(new Set(colours).size, 4);
});

test("library code is folded until it is asked for", async () => {
  const page = await explore("gcd.lsp", GCD);
  for (const [pane, routine, word] of [["#assembly", "readnumber", "INA"], ["#before", "printstring", "printchar"]]) {
    const line = page.locator(`${pane} > div`, { hasText: word }).first();
    assert.ok(await line.isHidden(), pane);
    await page.locator(`${pane} .fold`, { hasText: routine }).first().click();
    assert.ok(await line.isVisible(), pane);
  }
});

test("pointing at an operation explains it", async () => {
  const page = await explore("gcd.lsp", GCD);
  await page.locator("#after .operation", { hasText: "rem" }).hover();
  assert.match(await text(page, "#explanation"), /^rem gives the remainder/);
  await page.locator("#assembly .operation", { hasText: "HLT" }).hover();
  assert.match(await text(page, "#explanation"), /^HLT halts/);
});

for (const [example, ...flags] of [["snake.lsp"], ["countdown.lsp"], ["calculator.lsp", "-O0"], ["sudoku.lsp", "--checked"], ["snake.lsp", "--target", "banked"]]) {
  test(`every operation and pass of ${[example, ...flags].join(" ")} is explained`, async () => {
    const source = readFileSync(`examples/${example}`, "utf8").replace('"lib/', `"${process.cwd()}/examples/lib/`);
    const page = await explore(example, source, flags);
    const unexplained = await page.evaluate(() => {
      /* global shown, coloured */
      const { stages, passes } = shown.page;
      const lines = stages.filter(({ notation }) => notation !== "lisp").flatMap(({ lines, notation }) => lines.map(([line]) => coloured(line, notation)));
      const words = lines.filter(({ about }) => !about).map(({ element }) => element.querySelector(".operation")?.textContent);
      return [...new Set([...words.filter(Boolean), ...passes.filter(({ about }) => !about).map(({ name }) => name)])];
    });
    assert.deepEqual(unexplained, []);
  });
}

test("the graph has the blocks and edges of the chosen function", async () => {
  const page = await explore("loop.lsp", "(defun down (n) (while n (set! n (- n 1))) n)\n(printchar (down (readchar)))", ["-O0"]);
  await page.click("#show-graph");
  const counts = () => Promise.all([".block", "#edges path", "#edges .then", "#edges .back"].map((kind) => page.locator(kind).count()));
  assert.deepEqual(await counts(), [1, 0, 0, 0]);
  await page.selectOption("#graph-function", "down");
  assert.deepEqual(await counts(), [4, 4, 1, 1]);
  await page.locator(".block > div", { hasText: "sub" }).hover();
  assert.match(await text(page, "#status"), /\(- n 1\)/);
});

test("panes can be resized and hidden", async () => {
  const page = await explore("gcd.lsp", GCD);
  const before = await width(page, "#source-pane");
  const { x, y } = await page.locator("#source-pane + .divider").boundingBox();
  await page.mouse.move(x + 3, y + 50);
  await page.mouse.down();
  await page.mouse.move(x + 103, y + 50);
  await page.mouse.up();
  assert.ok(Math.abs((await width(page, "#source-pane")) - before - 100) < 5);
  await page.locator("#source-pane + .divider").press("ArrowLeft");
  assert.ok(Math.abs((await width(page, "#source-pane")) - before - 70) < 5);
  for (const pane of ["before", "after", "assembly"]) await page.click(`#show-${pane}`);
  assert.ok((await width(page, "#source-pane")) > 1400);
});

test("the image can be downloaded", async () => {
  const page = await explore("gcd.lsp", GCD);
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
  assert.equal(download.suggestedFilename(), "gcd.bin");
  assert.deepEqual(readFileSync(await download.path()), tlc("gcd.lsp", "-o", "-"));
});

for (const viewport of SIZES) {
  test(`nothing is cut off at ${viewport.width} by ${viewport.height}`, async () => {
    const page = await explore("gcd.lsp", GCD, ["--input", "84 36"], { viewport });
    await page.click("#last");
    assert.match(await text(page, "#after"), /0\.\.255/);
    const cut = await page.evaluate(() => {
      const isWide = (box) => box.scrollWidth > box.clientWidth + 1;
      const isTall = (box) => box.scrollHeight > box.clientHeight + 1;
      const wide = [...document.querySelectorAll("html, section, h2, .text, .padded, #memory")].filter(isWide);
      const tall = [...document.querySelectorAll("html, section, .padded, #source, #output")].filter(isTall);
      return [...wide, ...tall].map((box) => box.id || box.className || box.tagName);
    });
    assert.deepEqual(cut, []);
    for (const part of ["#source", "#output", "#memory"]) assert.ok(await page.locator(part).isVisible(), part);
  });
}
