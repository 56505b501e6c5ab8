/** The one class of error that the package throws. */

import type { Json } from "./options.js";

/**
 * - `compile`: the filter does not compile.
 * - `filter`: it has raised an error, and nothing has caught that.
 * - `halt`: it has called `halt_error`.
 * - `input`: the input is malformed.
 * - `fatal`: the steps, the memory or the stack have run out, or a result does not fit its format.
 * - `usage`: an option is wrong.
 */
export type ErrorKind = "compile" | "filter" | "halt" | "input" | "fatal" | "usage";

/** A part of the filter. `filter.slice(start, end)` is its text, and lines and columns count from 1. */
export interface Location {
  start: number;
  end: number;
  line: number;
  column: number;
}

/** An error as the engine describes it. */
export interface Fault {
  kind: ErrorKind;
  message: string;
  value?: Json;
  span?: [number, number] | null;
  hints?: string[];
}

export class ForqError extends Error {
  override readonly name = "ForqError";
  readonly kind: ErrorKind;
  /** What `catch` would have seen. */
  readonly value: Json;
  readonly location: Location | undefined;
  /** Advice on a filter that does not compile. */
  readonly hints: string[];

  constructor(fault: Fault, filter = "", options?: { cause: unknown }) {
    super(fault.message, options);
    this.kind = fault.kind;
    this.value = fault.value ?? null;
    this.hints = fault.hints ?? [];
    if (fault.span) {
      const [start, end] = fault.span;
      const lines = filter.slice(0, start).split("\n");
      this.location = { start, end, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
    }
  }
}
