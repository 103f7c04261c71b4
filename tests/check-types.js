// Runs `tsc --checkJs` on the page's scripts and on the tests' own, and fails on any error.
// tsc checks every file that another imports, so the errors of those that biome.json leaves out are dropped here.
const { spawnSync } = require("node:child_process");
const path = require("node:path");
const { includes } = require("../biome.json").files;

const root = path.dirname(__dirname);
const unchecked = includes.filter((name) => name.startsWith("!")).map((name) => name.slice(1));

for (const project of ["tsconfig.json", "tests/tsconfig.json"]) {
  const flags = ["--checkJs", "--project", project, "--pretty", "false"];
  const tsc = spawnSync(path.join(root, "node_modules/.bin/tsc"), flags, { cwd: root, encoding: "utf8" });
  if (tsc.error) throw tsc.error;
  // The further lines of an error are indented.
  const errors = tsc.stdout.split(/\n(?! )/).filter(Boolean);
  const ours = errors.filter((error) => !unchecked.some((name) => error.startsWith(`${name}(`)));
  const crashed = tsc.status !== 0 && (errors.length === 0 || tsc.stderr !== "");
  if (ours.length > 0 || crashed) {
    console.error([...ours, tsc.stderr].join("\n"));
    process.exitCode = 1;
  }
}
