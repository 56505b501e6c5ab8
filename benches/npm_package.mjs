// Times the npm package beside its peers: node benches/npm_package.mjs FOLDER
// FOLDER is where forq, jq-wasm and jq-web are installed, and jq is on the path. Each is given text and returns text.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";

const LIMIT_MILLISECONDS = 60_000;

const [folder = ".", onlyTool, onlyWork] = process.argv.slice(2);
const load = createRequire(resolve(folder, "index.js"));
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

/**
 * The best of up to five rounds, and a digest of the output. No round starts after five seconds.
 * @param {string} tool
 * @param {{filter: string, inputs: string[]}} work
 */
async function measure(tool, { filter, inputs }) {
  let best = Infinity;
  let output = "";
  for (let round = 0, end = performance.now() + 5000; round < 5 && performance.now() < end; round++) {
    const start = performance.now();
    const run = TOOLS[tool]?.(filter);
    output = "";
    for (const input of inputs) {
      output += (await run?.(input))?.trim();
    }
    best = Math.min(best, performance.now() - start);
  }
  return { best, digest: createHash("sha256").update(output).digest("hex") };
}

/** Measures in another process, or says why it could not. @param {string} tool @param {string} name */
function measureApart(tool, name) {
  const words = [fileURLToPath(import.meta.url), folder, tool, name];
  const { stdout, stderr, status, signal } = spawnSync("node", words, { encoding: "utf8", timeout: LIMIT_MILLISECONDS });
  if (status === 0) {
    return /** @type {Awaited<ReturnType<typeof measure>>} */ (JSON.parse(stdout));
  }
  console.error(stderr.slice(-1000));
  return signal === "SIGTERM" ? "over a minute" : "crashes";
}

const work = WORK.find(({ name }) => name === onlyWork);
if (onlyTool && work) {
  console.log(JSON.stringify(await measure(onlyTool, work)));
} else {
  console.log(`The records are ${(lines.length / 1e6).toFixed(1)} MB.\n`);
  console.log(`| work | ${Object.keys(TOOLS).join(" | ")} |\n| --- |${" ---: |".repeat(4)}`);
  for (const { name } of WORK) {
    const [own, ...peers] = Object.keys(TOOLS).map((tool) => measureApart(tool, name));
    assert.ok(typeof own === "object", "forq has failed");
    assert.ok(peers.every((peer) => typeof peer === "string" || peer.digest === own.digest), "the results differ");
    const time = (/** @type {number} */ best) => `${Math.round(best).toLocaleString("en")} ms`;
    const cells = peers.map((peer) => (typeof peer === "string" ? peer : `${time(peer.best)} (${Math.round(peer.best / own.best)}×)`));
    console.log(`| ${name} | ${time(own.best)} | ${cells.join(" | ")} |`);
  }
}
