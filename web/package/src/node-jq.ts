/** `run`, with the call of the package node-jq. */

import { ForqError } from "./error.js";
import { stringify } from "./json.js";
import type { Json, Text } from "./options.js";
import { readInput } from "./platform.js";
import { compile, type Program } from "./program.js";

export interface NodeJqOptions {
  /** Whether the input is the path of a file or a list of paths, which is the default, or a value, or JSON text. */
  input?: "file" | "json" | "string";
  /** `json` gives the result as a value, if there is just one. The others give text; the default is `pretty`. */
  output?: "pretty" | "json" | "compact" | "string";
  slurp?: boolean;
  sort?: boolean;
  raw?: boolean;
  color?: boolean;
  /** Values for `$name`. */
  args?: Record<string, unknown>;
}

const KNOWN_OPTIONS = ["input", "output", "slurp", "sort", "raw", "color", "args"];
const MAX_PROGRAMS = 32;

/** The latest programs, by their filters and the names of their variables. */
const programs = new Map<string, Program>();

function programFor(filter: string, names: string[]): Program {
  const key = JSON.stringify([filter, names]);
  let program = programs.get(key);
  if (!program) {
    program = compile(filter, { variables: Object.fromEntries(names.map((name) => [name, null])) });
    if (programs.size === MAX_PROGRAMS) {
      programs.clear();
    }
    programs.set(key, program);
  }
  return program;
}

async function textOf(input: unknown, kind: string, folder?: string): Promise<Text> {
  const paths = [input].flat();
  if (kind === "json") {
    return stringify(input);
  } else if (kind === "string" && typeof input === "string") {
    return input;
  } else if (kind === "file" && paths.every((path) => typeof path === "string")) {
    const files = await Promise.all(paths.map((path) => readInput(path, folder)));
    return new Blob(files.flatMap((file) => [file as Uint8Array<ArrayBuffer>, "\n"])).arrayBuffer();
  }
  throw new ForqError({ kind: "usage", message: `the input is not what the option input: "${kind}" calls for` });
}

/** Runs a filter. The paths of files are relative to `folder`. Text comes without its last line break. */
export function run(filter: string, input: unknown, options: NodeJqOptions & { output: "json" }, folder?: string): Promise<Json | undefined>;
export function run(filter: string, input: unknown, options?: NodeJqOptions & { output?: "pretty" | "compact" | "string" }, folder?: string): Promise<string>;
export function run(filter: string, input: unknown, options?: NodeJqOptions, folder?: string): Promise<Json | undefined>;
export async function run(filter: string, input: unknown, options: NodeJqOptions = {}, folder?: string): Promise<Json | undefined> {
  const unknown = Object.keys(options).find((name) => !KNOWN_OPTIONS.includes(name));
  if (unknown !== undefined) {
    throw new ForqError({ kind: "usage", message: `the option ${unknown} is not supported` });
  }
  const { output = "pretty", args = {} } = options;
  const program = programFor(filter, Object.keys(args));
  const printed = program.print(await textOf(input, options.input ?? "file", folder), {
    variables: args,
    indent: output === "compact" || output === "string" ? 0 : 2,
    slurp: options.slurp,
    sortKeys: options.sort,
    raw: options.raw,
    color: options.color,
  });
  const text = printed.endsWith("\n") ? printed.slice(0, -1) : printed;
  if (output !== "json") {
    return text;
  }
  try {
    return text === "" ? undefined : (JSON.parse(text) as Json);
  } catch {
    // There are several results, or one is a raw string.
    return text;
  }
}
