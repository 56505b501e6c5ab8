// node run.mjs MODULE.wasm FILE.test...

import { readFileSync } from "node:fs";

const [path, ...files] = process.argv.slice(2);
const module = new WebAssembly.Module(readFileSync(path));

// Each test gets its own instance, since a panic leaves one in no state to go on.
function complaint(test) {
  const { push, run, pull } = new WebAssembly.Instance(module).exports;
  Buffer.from(test).forEach((byte) => push(byte));
  try {
    return Buffer.from(Array.from({ length: run() }, () => pull())).toString();
  } catch (trap) {
    return trap.stack;
  }
}

const tests = files
  .flatMap((file) => readFileSync(file, "utf8").split(/^[ \t]*(?:#.*)?(?:\n|$(?![^]))/m))
  .filter((test) => test.trim());
let failures = 0;
for (const test of tests) {
  const text = complaint(test);
  if (text) {
    failures += 1;
    console.log(`${test}*** ${text}\n`);
  }
}
console.log(`${tests.length - failures} of ${tests.length} tests passed`);
process.exitCode = failures || !tests.length ? 1 : 0;
