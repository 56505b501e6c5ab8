/** JSON with big integers. JavaScript's own functions do the work, with a marked string in the place of each. */

import { ForqError } from "./error.js";
import type { Json } from "./options.js";

/** No input can be expected to have a string that starts so. */
const MARK = `bigint-${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}:`;
const MARKED = new RegExp(`"${MARK}(-?\\d+)"`, "g");

/** As `JSON.stringify`, but a `bigint` is an integer, and what has no JSON is `null`. */
export function stringify(value: unknown): string {
  try {
    const text: unknown = JSON.stringify(value);
    return typeof text === "string" ? text : "null";
  } catch {
    // Any other fault, such as a cycle, is met again.
    const mark = (_: string, part: unknown) => (typeof part === "bigint" ? `${MARK}${part.toString()}` : part);
    return JSON.stringify(value, mark).replace(MARKED, "$1");
  }
}

/** The engine's text fails to be JSON only in jaq's dialect, which has more kinds of values. */
export function parse(text: string, wantsBigInts = false): Json {
  try {
    return parseJson(text, wantsBigInts);
  } catch (cause) {
    throw new ForqError({ kind: "fatal", message: "A value has no form in JSON" }, "", { cause });
  }
}

function parseJson(text: string, wantsBigInts: boolean): Json {
  if (!wantsBigInts || !/\d{16}/.test(text)) {
    return JSON.parse(text) as Json;
  }
  const unmark = (_: string, part: unknown) =>
    typeof part === "string" && part.startsWith(MARK) ? BigInt(part.slice(MARK.length)) : part;
  return JSON.parse(markBigIntegers(text), unmark) as Json;
}

function markBigIntegers(text: string): string {
  let isInString = false;
  return text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') {
      isInString = !isInString;
    }
    const isBig = !isInString && /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token));
    return isBig ? `"${MARK}${token}"` : token;
  });
}
