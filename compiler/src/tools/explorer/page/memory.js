// The 16 by 16 map of RAM, coloured by owner or by source line.

/* global shown, byId, make, hex, byteText, tint, Pane, tintByLine */
/* exported MemoryMap */

class MemoryMap {
  constructor() {
    this.pane = new Pane("memory", 16);
    this.cells = Array.from({ length: 256 }, () => this.pane.box.appendChild(make("div")));
    this.select = /** @type {HTMLSelectElement} */ (byId("bank"));
    this.colouring = /** @type {HTMLSelectElement} */ (byId("colouring"));
    /** @type {number | null | undefined} The bank whose owners are shown. */
    this.bank = undefined;
  }

  /** Forgets the last build. */
  reset() {
    this.bank = undefined;
    this.select.replaceChildren(...Object.keys(shown.page.banks).map((bank) => new Option(bank)));
    byId("bank-choice").hidden = this.select.length === 0;
  }

  /** @param {number | null} bank */
  showOwners(bank) {
    if (bank === this.bank) return;
    this.bank = bank;
    this.select.value = String(bank);
    const { page } = shown;
    const isByOwner = this.colouring.value === "owner";
    const regions = page.regions.concat(bank === null ? [] : (page.banks[bank] ?? []));
    const entries = this.cells.map((element, address) => {
      const here = regions.filter(({ start, length }) => address >= start && address < start + length);
      const owners = [...new Set(here.map(({ owner }) => owner))];
      const form = here[0]?.form ?? null;
      element.className = "";
      element.classList.toggle("owned", owners.length > 0);
      element.classList.toggle("shared", owners.length > 1);
      if (!isByOwner) tintByLine(element, form);
      else if (owners.length > 0) tint(element, owners[0]);
      element.title = `${hex(address)}: ${owners.map((owner) => page.owners[owner].name).join(", also ") || "free"}`;
      return { element, form, about: element.title };
    });
    this.pane.hold(entries);
    const legend = [...new Set(regions.map(({ owner }) => owner))].map((owner) => {
      const { name, bytes } = page.owners[owner];
      const row = Object.assign(make("li"), { title: `${name}: ${bytes} bytes` });
      if (isByOwner) tint(row, owner);
      row.append(make("span", String(bytes)), name.replace(/^(function|routine|variable) /, ""));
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
    this.pane.box.classList.toggle("decimal", shown.isDecimal);
    this.cells.forEach((cell, address) => {
      cell.textContent = ram ? byteText(ram[address]) : "";
      cell.classList.toggle("running", ram !== null && address === running);
      cell.classList.toggle("changed", ram !== null && changed.has(address));
    });
  }
}
