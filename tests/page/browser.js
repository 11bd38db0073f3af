// What the tests of the saved page and the live one share. TLC and CHROMIUM name the programs.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const GCD = `; Euclid's algorithm, on bytes.
(defun gcd (a b)
  (if (= b 0)
      a
      (gcd b (% a b))))

(define x (u8 (readnumber)))
(define y (u8 (readnumber)))
(printstring "gcd: ")
(printnumber (gcd x y))
`;

export const SIZES = [
  { width: 1440, height: 900 },
  { width: 1024, height: 768 },
];

export const scratch = mkdtempSync(join(tmpdir(), "tlc-page-"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
const problems = [];
const servers = [];

/** Closes what a test opened. No page may have failed, logged, or asked another host for anything. */
export async function tidy() {
  for (const context of browser.contexts()) await context.close();
  for (const server of servers.splice(0)) server.kill();
  assert.deepEqual(problems.splice(0), []);
}

export async function finish() {
  await browser.close();
  rmSync(scratch, { recursive: true });
}

export function write(name, text) {
  mkdirSync(dirname(join(scratch, name)), { recursive: true });
  writeFileSync(join(scratch, name), text);
}

export function tlc(...args) {
  return execFileSync(resolve(process.env.TLC), args, { cwd: scratch, stdio: "pipe" });
}

async function open(address, options) {
  const page = await browser.newPage({ viewport: SIZES[0], ...options });
  page.setDefaultTimeout(20_000);
  page.on("pageerror", (error) => problems.push(error.stack));
  // A refusal is logged, and the tests look for it in the page.
  page.on("console", (message) => message.text().startsWith("Failed to load") || problems.push(message.text()));
  page.on("request", (request) => [address, "blob:"].some((start) => request.url().startsWith(start)) || problems.push(request.url()));
  await page.goto(address);
  return page;
}

export function explore(name, source, args = [], options = {}) {
  write(name, source);
  tlc("explore", name, "-o", "page.html", ...args);
  return open(pathToFileURL(join(scratch, "page.html")).href, { offline: true, ...options });
}

export async function serve(name, source, args = [], options = {}) {
  write(name, source);
  const server = spawn(resolve(process.env.TLC), ["explore", name, "--serve", ...args], { cwd: scratch });
  servers.push(server);
  const [line] = await once(server.stdout, "data");
  const page = await open(String(line).trim(), options);
  await built(page);
  return page;
}

export const built = (page) => page.waitForSelector("body[aria-busy=false]");
export const texts = (page, selector) => page.locator(selector).allTextContents();
export const text = async (page, selector) => (await texts(page, selector)).join("");
