/** What the user has chosen and typed, and its forms: a link, a command, and the options of a run. */

import type { Dialect, Format, OutputFormat, PrintOptions } from "../package/src/options.js";

const TWO_WAY_FORMATS = ["json", "yaml", "toml", "csv", "tsv", "xml", "cbor", "paths", "logfmt"] as const;
export const FORMATS = [...TWO_WAY_FORMATS, "jsonc", "json5", "front-matter"] as const;
export const OUTPUT_FORMATS = [...TWO_WAY_FORMATS, "table", "markdown"] as const;
const DIALECTS = ["jq", "exact-ints", "jaq"] as const;
const FLAGS = ["c", "r", "S", "s", "n", "R"];
/** Longer links are cut by mail and chat programs. */
const MAX_LINK_LENGTH = 8000;

export interface State {
  filter: string;
  /** A file is an input that is too long to edit, or is not text. */
  input: string | File;
  /** The letters of the command's options. */
  flags: string;
  dialect: Dialect;
  from: Format;
  to: OutputFormat;
}

/** A state from data that anybody may have written. What does not fit is left at its default. */
export function stateOf(data: unknown): State {
  const fields = Object(data) as Record<string, unknown>;
  const text = (value: unknown) => (typeof value === "string" ? value : "");
  return {
    filter: text(fields.filter),
    input: fields.input instanceof File ? fields.input : text(fields.input),
    flags: FLAGS.filter((flag) => text(fields.flags).includes(flag)).join(""),
    dialect: DIALECTS.find((dialect) => dialect === fields.dialect) ?? "jq",
    from: FORMATS.find((format) => format === fields.from) ?? "json",
    to: OUTPUT_FORMATS.find((format) => format === fields.to) ?? "json",
  };
}

export function formatOfName(name: string): Format | undefined {
  const extension = name.toLowerCase().replace(/\.(gz|xz|bz2)$/, "").split(".").pop() ?? "";
  const others: Record<string, string> = { yml: "yaml", ndjson: "json", jsonl: "json", md: "front-matter" };
  return FORMATS.find((format) => format === extension || format === others[extension]);
}

export function optionsOf({ flags, from, to }: State): PrintOptions {
  const has = (flag: string) => flags.includes(flag);
  const reading = { format: from, slurp: has("s"), nullInput: has("n"), rawInput: has("R") };
  return { ...reading, to, indent: has("c") ? 0 : 2, raw: has("r"), sortKeys: has("S") };
}

function quoted(word: string): string {
  return /^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** For a POSIX shell. It reads the open file, or else standard input. */
export function commandOf({ filter, input, flags, dialect, from, to }: State): string {
  const operands = input instanceof File ? [filter, input.name] : [filter];
  const implied = (input instanceof File && formatOfName(input.name)) || "json";
  const words = [
    "forq",
    ...(flags ? [`-${flags}`] : []),
    ...{ jq: [], "exact-ints": ["--exact-ints"], jaq: ["--dialect", "jaq"] }[dialect],
    ...(from === implied || flags.includes("R") ? [] : ["--from", from]),
    ...(to === "json" ? [] : ["--to", to]),
    ...(operands.some((operand) => operand.startsWith("-")) ? ["--"] : []),
    ...operands,
  ];
  return words.map(quoted).join(" ");
}

function through(content: BlobPart, stream: CompressionStream | DecompressionStream): Response {
  return new Response(new Blob([content]).stream().pipeThrough(stream));
}

/** `undefined` if the state is too large for a link. */
export async function fragmentOf(state: State): Promise<string | undefined> {
  if (state.input instanceof File) {
    return undefined;
  }
  const bytes = new Uint8Array(await through(JSON.stringify(state), new CompressionStream("deflate")).arrayBuffer());
  if ((bytes.length * 4) / 3 > MAX_LINK_LENGTH) {
    return undefined;
  }
  return btoa(String.fromCharCode(...bytes)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** `undefined` if the fragment is damaged. */
export async function stateOfFragment(fragment: string): Promise<State | undefined> {
  // The limit also bounds what a fragment can inflate to.
  if (fragment.length > MAX_LINK_LENGTH) {
    return undefined;
  }
  try {
    const bytes = Uint8Array.from(atob(fragment.replaceAll("-", "+").replaceAll("_", "/")), (byte) => byte.charCodeAt(0));
    return stateOf(await through(bytes, new DecompressionStream("deflate")).json());
  } catch {
    return undefined;
  }
}
