// The npm package, as it is when installed.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { gzipSync } from "node:zlib";

import { build } from "vite";

import { serve } from "../serve.mjs";
import { install, launchBrowser, root } from "./support.mjs";

process.env.TZ = "UTC";
const folder = install();
/** @type {typeof import("../package/src/index.js")} */
const { compile, edit, format, run, ForqError } = createRequire(join(folder, "index.js"))("forq");

/** Runs a script in the folder, and gives what it prints. @param {string} name @param {string} text */
function node(name, text, { options = /** @type {string[]} */ ([]), env = {} } = {}) {
  writeFileSync(join(folder, name), text);
  return execFileSync("node", [...options, name], { cwd: folder, encoding: "utf8", env: { ...process.env, ...env } }).trim();
}

/** Whether a test in jq's format passes. An error ends the results. @param {string[]} lines */
function passes([filter = "", input = "", ...expected]) {
  const results = [];
  try {
    for (const result of compile(filter.startsWith("%%FAIL") ? input : filter, { bigint: true }).iterateText(input)) {
      results.push(result);
    }
  } catch (error) {
    if (!(error instanceof ForqError) || error.kind !== "filter") {
      return filter.startsWith("%%FAIL") && error instanceof ForqError && error.kind === "compile";
    }
  }
  const plain = compile("walk(if . == 0 then 0 end)", { bigint: true });
  return !filter.startsWith("%%FAIL") && isDeepStrictEqual(plain.run(results)[0], plain.runText(expected.join("\n")));
}

// system.test is of the C library and of a stack that can grow.
const files = readdirSync(join(root, "tests/filters")).filter((name) => name !== "system.test");
for (const path of [...files.map((name) => `tests/filters/${name}`), "web/tests/platform.test"]) {
  test(path, () => {
    const texts = readFileSync(join(root, path), "utf8").split(/^[ \t]*(?:#.*)?(?:\n|$(?![^]))/m).filter((text) => text.trim());
    assert.ok(texts.length > 0);
    assert.deepEqual(texts.filter((text) => !passes(text.trimEnd().split("\n"))), []);
  });
}

test("the examples of its page are right", () => {
  const blocks = [...readFileSync(join(root, "docs/javascript.md"), "utf8").matchAll(/^```js\n(.*?)^```/gms)];
  const script = blocks.map(([, code]) => code).join("").replace(/^(\S.*); \/\/ → (.*)$/gm, "assert.deepEqual($1, $2);");
  assert.match(script, /assert/);
  node("page.mjs", `import assert from "node:assert/strict";\n${script}`);
});

test("it has no install script, and its engine is under 2.2 MB gzipped", () => {
  const read = (/** @type {string} */ name) => readFileSync(join(folder, "node_modules/forq", name));
  assert.equal(JSON.parse(read("package.json").toString()).scripts, undefined);
  const { length } = gzipSync(read("forq.wasm"), { level: 9 });
  assert.ok(length < 2_200_000, `${length} bytes`);
});

test("it works from import, from require and in a worker", () => {
  const use = 'console.log(compile(".a + 1").run({ a: 1 })[0])';
  assert.equal(node("a.mjs", `import { compile } from "forq"; ${use}`), "2");
  assert.equal(node("b.mjs", `import forq from "forq"; const { compile } = forq; ${use}`), "2");
  assert.equal(node("c.cjs", `const { compile } = require("forq"); ${use}`), "2");
  assert.equal(node("d.cjs", 'new (require("node:worker_threads").Worker)("./a.mjs")'), "2");
});

test("it has types", () => {
  const source = `import { compile, type Json } from "forq";
    export const results: Json[] = compile(".").run(1);
    // @ts-expect-error There is no such format.
    compile(".").runText("", { format: "ini" });`;
  ["typed.mts", "typed.cts"].forEach((name) => writeFileSync(join(folder, name), source));
  const options = "--noEmit --strict --module nodenext --lib es2022 typed.mts typed.cts".split(" ");
  execFileSync(join(root, "web/node_modules/.bin/tsc"), options, { cwd: folder, stdio: "inherit" });
});

test("it works in a Vite build, on the page and in a worker", async (context) => {
  const files = {
    "index.html": '<script type="module" src="/main.js"></script>',
    "worker.js": 'import { compile } from "forq"; postMessage(compile("add").run([1, 2]));',
    "main.js": `import { compile } from "forq";
      const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
      worker.onmessage = ({ data }) => (document.body.textContent = "got " + compile(".[0] * 2").run(data));`,
  };
  Object.entries(files).forEach(([name, text]) => writeFileSync(join(folder, name), text));
  await build({ root: folder, logLevel: "error" });
  const server = await serve(join(folder, "dist"), 0);
  context.after(server.close);
  const page = await (await launchBrowser()).newPage();
  await page.goto(server.url);
  await page.getByText("got 6").waitFor();
});

test("a run has its own variables", () => {
  const program = compile("[$a, $b, $ARGS.named.a]", { variables: { a: 1, b: [2] } });
  assert.deepEqual(program.run(null, { variables: { a: "x" } }), [["x", [2], "x"]]);
  assert.deepEqual(program.run(null), [[1, [2], 1]]);
  assert.throws(() => program.run(null, { variables: { c: 1 } }), { kind: "usage" });
});

test("it reads and writes each format", () => {
  const identity = compile(".");
  for (const format of /** @type {const} */ (["json", "yaml", "toml", "csv", "tsv", "xml", "cbor", "paths", "logfmt"])) {
    const bytes = identity.printBytes('{"a": "é😀"}', { to: format });
    assert.deepEqual(identity.runText(bytes, { format }), [{ a: "é😀" }], format);
  }
  assert.deepEqual(identity.runText("[1, /* c */ 2,]", { format: "jsonc" }), [[1, 2]]);
  assert.deepEqual(identity.runText("{a: 0x10}", { format: "json5" }), [{ a: 16 }]);
  assert.deepEqual(identity.runText("---\na: 1\n---\nText\n", { format: "front-matter" }), [{ a: 1 }]);
  assert.match(identity.print('{"a": "x"}', { to: "markdown" }), /^\| a +\|\n.*\n\| x +\|\n$/);
  assert.deepEqual(identity.runText(gzipSync("1 2"), { slurp: true }), [[1, 2]]);
  assert.deepEqual(identity.runText("a\nb\n", { rawInput: true }), ["a", "b"]);
  assert.deepEqual(compile("[inputs]").runText("1 2", { nullInput: true }), [[1, 2]]);
  assert.deepEqual(identity.runText(""), []);
});

test("work that the command shares among threads is done on one", () => {
  const records = Array.from({ length: 60_000 }, (_, id) => ({ id, key: `k${(id * 7) % 1000}`, text: "x".repeat(40) }));
  const texts = { whole: JSON.stringify(records), lines: records.map((record) => JSON.stringify(record)).join("\n") };
  const program = compile('[(group_by(.key) | length), (sort_by(.key, .id) | last.id), (map(.id) | add), (map(.key |= "") | unique | length)]');
  const expected = [[1000, 59_857, 1_799_970_000, 60_000]];
  assert.deepEqual(program.runText(texts.whole), expected);
  assert.deepEqual(program.runText(gzipSync(texts.lines), { slurp: true }), expected);
  for (const format of /** @type {const} */ (["csv", "yaml"])) {
    const text = compile(".").print(texts.lines, { to: format });
    assert.deepEqual(program.runText(text, { format, slurp: true, inferNumbers: format === "csv" }), expected, format);
  }
});

test("iterators are lazy, and can be interleaved", () => {
  const program = compile("range(.; infinite)");
  const [a, b] = [program.iterate(0), program.iterate(10)];
  assert.deepEqual([a, b, a, b].map((results) => results.next().value), [0, 10, 1, 11]);
  a.return?.();
  assert.equal(a.next().done, true);
  b.return?.();
});

test("an edit keeps comments", () => {
  assert.equal(edit("a: 1 # one\nb: 2\n", ".a += 1", { format: "yaml" }), "a: 2 # one\nb: 2\n");
  assert.equal(format(".a|.b"), ".a | .b\n");
});

test("an error has its kind and its place", () => {
  const location = { start: 9, end: 15, line: 2, column: 3 };
  assert.throws(() => compile('"😀" |\n  lenght'), { name: "ForqError", kind: "compile", location });
  assert.throws(() => compile("1 | .a").run(null), { kind: "filter", location: { start: 4, end: 6, line: 1, column: 5 } });
  assert.throws(() => compile("error").run({ a: 1 }), { kind: "filter", value: { a: 1 } });
  assert.throws(() => compile(".").runText("{"), { kind: "input" });
  assert.throws(() => compile("halt_error").run("x"), { kind: "halt" });
  assert.throws(() => compile("{(1): 2}", { dialect: "jaq" }).run(null), { kind: "fatal" });
  assert.deepEqual(compile("1, halt, 2").run(null), [1]);
});

test("run follows node-jq", async () => {
  writeFileSync(join(folder, "data.json"), '{"b": 1, "a": "x"}');
  assert.equal(await run(".", join(folder, "data.json")), '{\n  "b": 1,\n  "a": "x"\n}');
  assert.equal(await run(".", ["data.json", "data.json"], { slurp: true, sort: true, output: "compact" }, folder), '[{"a":"x","b":1},{"a":"x","b":1}]');
  assert.deepEqual(await run("[.a, $v]", { a: 1 }, { input: "json", output: "json", args: { v: "w" } }), [1, "w"]);
  assert.equal(await run(".[]", '["a", "b"]', { input: "string", raw: true }), "a\nb");
  await assert.rejects(run(".a.b", { a: 1 }, { input: "json" }), ForqError);
});

test("big integers cross on request", () => {
  const big = 12345678901234567890123n;
  assert.deepEqual(compile("[., tostring, 1]").run(big, { bigint: true }), [[big, String(big), 1]]);
  assert.deepEqual(compile(".").run(big), [Number(big)]);
  assert.deepEqual(compile(". + 1", { dialect: "exact-ints", bigint: true }).run(big), [big + 1n]);
});

test("a key named __proto__ stays a key", () => {
  const text = '{"__proto__":{"a":12345678901234567890}}';
  for (const bigint of [false, true]) {
    const [result] = compile(".").runText(text, { bigint });
    assert.deepEqual(Object.keys(result ?? {}), ["__proto__"]);
    assert.equal(Object.getPrototypeOf(result), Object.prototype);
  }
  assert.deepEqual(compile("keys").run(JSON.parse(text)), [["__proto__"]]);
});

test("a step budget stops an endless filter", () => {
  for (const filter of ["last(repeat(1))", "def f: f; try f catch 1", "[range(1e18)] | length", "until(false; .)", "first(range(infinite) | select(. < 0))"]) {
    assert.throws(() => compile(filter).run(null, { maxSteps: 100_000 }), { kind: "fatal", message: /budget/ }, filter);
  }
});

test("the next call works after the stack or the memory has run out", () => {
  const program = compile(". + 1");
  const deep = "reduce range(1000000) as $_ (0; [.]) | [., .] | flatten, tojson, (.[0] == .[1])";
  for (const filter of [deep, "def f: 1 + f; f", '[range(1000) | tostring * 10000000]', "(".repeat(100_000)]) {
    assert.throws(() => compile(filter).run(null), ForqError, filter.slice(0, 40));
    assert.deepEqual(program.run(1), [2]);
  }
});

test("nothing leaks over a million calls", () => {
  const script = `const { Instance } = WebAssembly;
    let memory;
    WebAssembly.Instance = function (...given) {
      const instance = new Instance(...given);
      memory = instance.exports.memory;
      return instance;
    };
    const { compile } = require("forq");
    const program = compile("{(.key): [$n, (.key | test(\\"1\\"))]}, 0", { variables: { n: 0 } });
    function usedAfter(from, to) {
      for (let n = from; n < to; n++) {
        program.run({ key: "k" + n, ["f" + n]: 1 }, { variables: { n } });
        if (n % 50 === 0) {
          const [first] = compile(".k" + n + ", 1").iterate({});
          try { program.run({ key: n }); } catch {}
        }
      }
      gc();
      return memory.buffer.byteLength + process.memoryUsage().heapUsed;
    }
    const before = usedAfter(0, 100000);
    console.log(usedAfter(100000, 1000000) - before);`;
  const growth = Number(node("leak.cjs", script, { options: ["--expose-gc"] }));
  assert.ok(growth < 1_000_000, `${growth} bytes`);
});

test("dates follow the host's zone", () => {
  const script = `console.log(require("forq").compile('.[] | strflocaltime("%F %T %z %Z")').run([1700000000, 1690000000]).join())`;
  const inZone = (/** @type {string} */ TZ) => node("zone.cjs", script, { env: { TZ } });
  assert.equal(inZone("America/New_York"), "2023-11-14 17:13:20 -0500 EST,2023-07-22 00:26:40 -0400 EDT");
  assert.equal(inZone("Asia/Kolkata"), "2023-11-15 03:43:20 +0530 IST,2023-07-22 09:56:40 +0530 IST");
});
