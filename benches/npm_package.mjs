// Times the npm package beside its peers: node benches/npm_package.mjs FOLDER
// FOLDER is where forq, jq-wasm and jq-web are installed, and jq is on the path. Each is given text and returns text.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { createRequire } from "node:module";
import { resolve } from "node:path";

const load = createRequire(resolve(process.argv[2] ?? ".", "index.js"));
const [forq, jqWasm, jqWeb] = [load("forq"), load("jq-wasm"), await load("jq-web")];

/** @type {Record<string, (filter: string) => (text: string) => string | Promise<string>>} */
const TOOLS = {
  forq(filter) {
    const program = forq.compile(filter);
    return (text) => program.print(text, { indent: 0 });
  },
  "jq-wasm": (filter) => async (text) => (await jqWasm.raw(text, filter, ["-c"])).stdout,
  "jq-web": (filter) => (text) => jqWeb.raw(text, filter, ["-c"]),
  "spawning jq": (filter) => (input) => execFileSync("jq", ["-c", filter], { input, encoding: "utf8", maxBuffer: 1 << 28 }),
};

/** @param {number} id */
function record(id) {
  const user = { name: `user ${id % 977}`, email: `user${id % 977}@example.com`, age: 18 + (id % 60) };
  const message = `GET /api/items/${(id * 7919) % 100_000} was answered`;
  return JSON.stringify({ id, level: id % 10 ? "info" : "error", user, ms: (id * 37) % 1000, tags: ["web", `t${id % 7}`], message });
}

const records = Array.from({ length: 57_000 }, (_, id) => record(id));
const lines = records.join("\n");
const WORK = [
  { name: "one field", filter: ".user.name", inputs: [lines] },
  { name: "select and reshape", filter: 'select(.level == "error") | {id, name: .user.name}', inputs: [lines] },
  { name: "sum over an array", filter: "map(.ms) | add", inputs: [`[${records.join()}]`] },
  { name: "10,000 small calls", filter: "{id, name: .user.name}", inputs: records.slice(0, 10_000) },
];

console.log(`The records are ${(lines.length / 1e6).toFixed(1)} MB.\n`);
console.log(`| work | ${Object.keys(TOOLS).join(" | ")} |\n| --- |${" ---: |".repeat(4)}`);
for (const { name, filter, inputs } of WORK) {
  const cells = [];
  let first;
  for (const [tool, prepare] of Object.entries(TOOLS)) {
    let best = Infinity;
    let output = "";
    // The best of up to five rounds. No round starts after five seconds.
    for (let round = 0, end = performance.now() + 5000; round < 5 && performance.now() < end; round++) {
      const start = performance.now();
      const run = prepare(filter);
      output = "";
      for (const input of inputs) {
        output += (await run(input)).trim();
      }
      best = Math.min(best, performance.now() - start);
    }
    first ??= { best, output };
    assert.ok(output === first.output, `${tool} gives another result`);
    cells.push(`${Math.round(best).toLocaleString("en")} ms${tool === "forq" ? "" : ` (${Math.round(best / first.best)}×)`}`);
  }
  console.log(`| ${name} | ${cells.join(" | ")} |`);
}
