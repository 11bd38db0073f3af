// The 16 by 16 map of RAM, coloured by owner.

/* global page, byId, make, hex, Pane */
/* exported MemoryMap */

/**
 * Steps of the golden angle keep neighbouring owners far apart in hue.
 * @param {HTMLElement} element
 * @param {number} owner
 */
function tint(element, owner) {
  element.style.setProperty("--hue", String((95 + owner * 137.5) % 360));
}

class MemoryMap {
  constructor() {
    this.pane = new Pane("memory", 16);
    this.cells = Array.from({ length: 256 }, () => this.pane.box.appendChild(make("div")));
    this.select = /** @type {HTMLSelectElement} */ (byId("bank"));
    /** @type {number | null | undefined} */
    this.bank = undefined;
    for (const bank of Object.keys(page.banks)) this.select.append(new Option(bank));
    byId("bank-choice").hidden = this.select.length === 0;
  }

  /** @param {number | null} bank */
  showOwners(bank) {
    if (bank === this.bank) return;
    this.bank = bank;
    this.select.value = String(bank);
    const regions = page.regions.concat(bank === null ? [] : (page.banks[bank] ?? []));
    const entries = this.cells.map((element, address) => {
      const here = regions.filter(({ start, length }) => address >= start && address < start + length);
      const owners = [...new Set(here.map(({ owner }) => owner))];
      element.className = "";
      element.classList.toggle("owned", owners.length > 0);
      element.classList.toggle("shared", owners.length > 1);
      if (owners.length > 0) tint(element, owners[0]);
      element.title = `${hex(address)}: ${owners.map((owner) => page.owners[owner].name).join(", also ") || "free"}`;
      return { element, form: here[0]?.form ?? null, about: element.title };
    });
    this.pane.hold(entries);
    const legend = [...new Set(regions.map(({ owner }) => owner))].map((owner) => {
      const { name, bytes } = page.owners[owner];
      const row = Object.assign(make("li"), { title: `${name}: ${bytes} bytes` });
      tint(row, owner);
      row.append(make("span", String(bytes)), name.replace(/^(function|routine) /, ""));
      return row;
    });
    byId("legend").replaceChildren(...legend);
  }

  /**
   * @param {Uint8Array | null} ram Null for a bank that is not mapped at this step.
   * @param {number} running
   * @param {Set<number>} changed
   */
  showBytes(ram, running, changed) {
    this.cells.forEach((cell, address) => {
      cell.textContent = ram ? hex(ram[address]) : "";
      cell.classList.toggle("running", ram !== null && address === running);
      cell.classList.toggle("changed", ram !== null && changed.has(address));
    });
  }
}
