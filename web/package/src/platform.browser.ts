/** What a browser supplies. The module is part of this file, so that no bundler has to be told where to find it. */

import { ForqError } from "./error.js";

/** The build fills this in. */
declare const MODULE_IN_BASE64: string;

export function loadModule(): WebAssembly.Module {
  const text = atob(MODULE_IN_BASE64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) {
    bytes[index] = text.charCodeAt(index);
  }
  return new WebAssembly.Module(bytes);
}

export function readInput(): Promise<Uint8Array> {
  const message = 'there are no files here; set the option `input` to "json" or "string"';
  return Promise.reject(new ForqError({ kind: "usage", message }));
}
