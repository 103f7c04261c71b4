// The parts of a machine's page, of which one is shown. Each tab is a link, so it has an address.

import { addressOf } from "./address.js";
import { h } from "./dom.js";

/** @typedef {{key: string, title: string, element: HTMLElement}} Tab */

export class Tabs {
  /**
   * @param {string} machine
   * @param {Tab[]} tabs The first is shown when the address names none of them.
   */
  constructor(machine, tabs) {
    this.tabs = tabs.map((tab) => ({
      ...tab,
      link: h("a", { href: addressOf(machine, { tab: tab.key }) }, tab.title),
    }));
    const links = this.tabs.map((tab) => tab.link);
    this.element = h(
      "div.tabbed",
      h("nav.tabs", { ariaLabel: machine }, links),
      tabs.map((tab) => tab.element),
    );
    this.shown = "";
  }

  /**
   * Returns whether that has changed the tab.
   * @param {string | null} key
   */
  show(key) {
    const chosen = this.tabs.find((tab) => tab.key === key) ?? this.tabs[0];
    if (chosen.key === this.shown) return false;
    this.shown = chosen.key;
    for (const tab of this.tabs) {
      tab.element.hidden = tab !== chosen;
      tab.link.ariaCurrent = tab === chosen ? "page" : null;
    }
    return true;
  }
}
