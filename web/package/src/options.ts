/** The types of the package's arguments and results. */

/** A result. It has a `bigint` only if that has been asked for. */
export type Json = null | boolean | number | bigint | string | Json[] | { [key: string]: Json };

/** The version of the language. In `exact-ints`, arithmetic on integers of any size is exact. */
export type Dialect = "jq" | "exact-ints" | "jaq";

type TwoWayFormat = "json" | "yaml" | "toml" | "csv" | "tsv" | "xml" | "cbor" | "paths" | "logfmt";

export type Format = TwoWayFormat | "jsonc" | "json5" | "front-matter";

export type OutputFormat = TwoWayFormat | "table" | "markdown";

/** Text, or its bytes. Those may be compressed with gzip, xz or bzip2, or in UTF-16 with a byte-order mark. */
export type Text = string | Uint8Array | ArrayBuffer;

export interface RunOptions {
  /** Values for `$name`. A run can only give new values to those that the filter was compiled with. */
  variables?: Record<string, unknown>;
  /** Whether an integer that a `number` cannot hold exactly comes back as a `bigint`. */
  bigint?: boolean;
  /** Ends the run with an error that `try` cannot catch, after about this many instructions of the machine. */
  maxSteps?: number;
  /** Gets the input of `debug` and of `stderr`. By default that goes to `console.error`. */
  onMessage?: (value: Json, builtin: "debug" | "stderr") => void;
}

/** Those that a run has too are its defaults. */
export interface CompileOptions extends RunOptions {
  dialect?: Dialect;
}

export interface ReadOptions extends RunOptions {
  /** The default is JSON, with any number of values. */
  format?: Format;
  /** Runs once, on an array of all the values, as `-s` does. */
  slurp?: boolean;
  /** Runs once, on `null`, as `-n` does. `inputs` gives the values. */
  nullInput?: boolean;
  /** Takes each line as a string, as `-R` does. */
  rawInput?: boolean;
  /** Reads the cells of a table that are JSON numbers as numbers. */
  inferNumbers?: boolean;
  /** Reads each row of a table as an array. */
  noHeader?: boolean;
}

export interface PrintOptions extends ReadOptions {
  /** The default is JSON. */
  to?: OutputFormat;
  /** From 0, which puts each result on one line, to 7. The default is 2. */
  indent?: number | "tab";
  /** Writes a string without quotes or escapes, as `-r` does. */
  raw?: boolean;
  sortKeys?: boolean;
  /** Escapes every character outside ASCII. */
  ascii?: boolean;
  /** Adds the escape codes that colour JSON in a terminal. */
  color?: boolean;
}

export interface EditOptions extends CompileOptions {
  /** The default is JSON. */
  format?: Exclude<Format, "cbor">;
}

export interface FormatOptions {
  dialect?: Dialect;
  /** The default is 80. */
  width?: number;
}
