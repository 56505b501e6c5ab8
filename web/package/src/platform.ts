/** What Node.js supplies. The build for browsers has `platform.browser.ts` in its place. */

import { readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join, resolve } from "node:path";

export function loadModule(): WebAssembly.Module {
  return new WebAssembly.Module(readFileSync(join(__dirname, "forq.wasm")));
}

export function readInput(path: string, folder = "."): Promise<Uint8Array> {
  return readFile(resolve(folder, path));
}
