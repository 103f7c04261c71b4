// Where the live page is, as the part of its address after the #.

/**
 * @param {string} machine
 * @param {{tab?: string, evidence?: string}} [more] A tab, or the component whose evidence is shown.
 */
export const addressOf = (machine, more = {}) => `#${new URLSearchParams({ machine, ...more })}`;

/** @param {"machine" | "tab" | "evidence"} part */
export const addressed = (part) => new URLSearchParams(location.hash.slice(1)).get(part);
