// Talks to `tlc explore --serve`. Every path is relative, and so carries the token.

/* global byId */
/* exported ask, Refusal, notify, pause, deviceNames */

/** An answer other than success. */
class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} reason
   */
  constructor(status, reason) {
    super(reason);
    this.status = status;
  }
}

/**
 * @template {keyof Exchanges} Path
 * @param {Path} path
 * @param {Exchanges[Path][0]} question
 * @returns {Promise<Exchanges[Path][1]>}
 */
async function ask(path, question) {
  const response = await fetch(path, { method: "POST", body: JSON.stringify(question) }).catch(() => null);
  if (!response) throw new Error("the server has stopped");
  if (!response.ok) throw new Refusal(response.status, await response.text());
  return response.json();
}

/**
 * Shows a line above the source, or takes it away.
 * @param {string} text
 */
function notify(text, offersReload = false) {
  byId("notice").hidden = text === "";
  byId("notice-text").textContent = text;
  byId("reload").hidden = !offersReload;
}

/** @param {number} milliseconds */
function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

function deviceNames() {
  return /** @type {HTMLInputElement} */ (byId("devices")).value.split(/[\s,]+/).filter(Boolean);
}
