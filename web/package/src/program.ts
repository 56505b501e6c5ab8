/** Compiling a filter, and running it. */

import { decode, Engine, type Reply, type Request, type Source } from "./engine.js";
import { ForqError } from "./error.js";
import { parse, stringify } from "./json.js";
import type * as Options from "./options.js";
import type { Json, Text } from "./options.js";
import { loadModule } from "./platform.js";

/** A compiled filter. It need not be freed. Each method throws a `ForqError` at the first error. */
export interface Program {
  /** The results for one value, which crosses as `JSON.stringify` has it, and may have a `bigint` in it. */
  run(value: unknown, options?: Options.RunOptions): Json[];
  /** The same, made as they are asked for. */
  iterate(value: unknown, options?: Options.RunOptions): IterableIterator<Json>;
  /** The results for each value in a text. */
  runText(text: Text, options?: Options.ReadOptions): Json[];
  /** The same, made as they are asked for. */
  iterateText(text: Text, options?: Options.ReadOptions): IterableIterator<Json>;
  /** What the command would print for a text. */
  print(text: Text, options?: Options.PrintOptions): string;
  /** The same, as bytes. */
  printBytes(text: Text, options?: Options.PrintOptions): Uint8Array;
}

const engine = new Engine(loadModule);
let lastNumber = 0;

function dropRun(run: number): void {
  if (engine.runs.delete(run)) {
    engine.call({ action: "drop", run });
  }
}

/** Ends the runs whose iterators have been left unfinished. */
const abandoned = new FinalizationRegistry(dropRun);

function writeToConsole(value: Json, builtin: "debug" | "stderr"): void {
  const shown = builtin === "debug" ? ["DEBUG:", value] : value;
  console.error("%s", typeof shown === "string" ? shown : stringify(shown));
}

/** Passes on a reply's messages, and throws its error. Its output must have been read, since a listener may run more. */
function conclude(reply: Reply, filter: string, { onMessage = writeToConsole }: Options.RunOptions): void {
  for (const [builtin, value] of reply.remarks) {
    onMessage(value, builtin);
  }
  if (reply.faults[0]) {
    throw new ForqError(reply.faults[0], filter);
  }
}

class Compiled implements Program {
  readonly #number = ++lastNumber;
  readonly #source: Source;
  readonly #defaults: Options.RunOptions;

  constructor(filter: string, { dialect, variables, bigint, maxSteps, onMessage }: Options.CompileOptions) {
    if (typeof filter !== "string") {
      throw new ForqError({ kind: "usage", message: "the filter must be a string" });
    }
    // The engine may ask for the source again, and must then get what it got at first.
    const copies = variables && (parse(stringify(variables), true) as Record<string, Json>);
    this.#source = { filter, dialect, variables: copies };
    this.#defaults = { bigint, maxSteps, onMessage };
    this.call({ action: "compile", source: this.#source }, "", () => undefined);
  }

  /** Makes a request about this program, and gives what `take` makes of the output. */
  call<T>(options: Request, input: Text, take: (output: Uint8Array, request: Request) => T): T {
    const request = { ...this.#defaults, ...options, program: this.#number };
    let reply = engine.call(request, input);
    if (reply.needsSource) {
      reply = engine.call({ ...request, source: this.#source }, input);
    }
    const result = reply.faults.length === 0 ? take(reply.output, request) : undefined;
    conclude(reply, this.#source.filter, request);
    return result as T;
  }

  run(value: unknown, options?: Options.RunOptions): Json[] {
    return this.call({ ...options, action: "values", isValue: true }, stringify(value), valuesOf);
  }

  runText(text: Text, options?: Options.ReadOptions): Json[] {
    return this.call({ ...options, action: "values" }, text, valuesOf);
  }

  iterate(value: unknown, options?: Options.RunOptions): IterableIterator<Json> {
    return this.#iterate({ ...options, action: "iterate", isValue: true }, stringify(value));
  }

  iterateText(text: Text, options?: Options.ReadOptions): IterableIterator<Json> {
    return this.#iterate({ ...options, action: "iterate" }, text);
  }

  #iterate(request: Request, input: Text): IterableIterator<Json> {
    const run = ++lastNumber;
    engine.runs.add(run);
    try {
      return this.call({ ...request, run }, input, (_, options) => new Results(run, this.#source.filter, options));
    } catch (error) {
      engine.runs.delete(run);
      throw error;
    }
  }

  print(text: Text, options?: Options.PrintOptions): string {
    if (options?.to === "cbor") {
      throw new ForqError({ kind: "usage", message: "CBOR is not text; use printBytes" });
    }
    return this.call({ ...options, action: "print" }, text, decode);
  }

  printBytes(text: Text, options?: Options.PrintOptions): Uint8Array {
    return this.call({ ...options, action: "print" }, text, (output) => output.slice());
  }
}

function valuesOf(output: Uint8Array, { bigint }: Options.RunOptions): Json[] {
  return parse(decode(output), bigint) as Json[];
}

class Results implements IterableIterator<Json> {
  readonly #run: number;
  readonly #filter: string;
  readonly #options: Options.RunOptions;
  #isDone = false;

  constructor(run: number, filter: string, options: Options.RunOptions) {
    this.#run = run;
    this.#filter = filter;
    this.#options = options;
    abandoned.register(this, run, this);
  }

  next(): IteratorResult<Json, undefined> {
    if (this.#isDone) {
      return { done: true, value: undefined };
    }
    try {
      if (!engine.runs.has(this.#run)) {
        throw new ForqError({ kind: "fatal", message: "The run was lost when another ran out of memory or of stack" });
      }
      const reply = engine.call({ action: "next", run: this.#run });
      const [value] = valuesOf(reply.output, this.#options);
      conclude(reply, this.#filter, this.#options);
      return value === undefined ? this.return() : { done: false, value };
    } catch (error) {
      this.return();
      throw error;
    }
  }

  return(): IteratorResult<Json, undefined> {
    this.#isDone = true;
    abandoned.unregister(this);
    dropRun(this.#run);
    return { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }
}

/** Compiles a filter, or throws a `ForqError`. */
export function compile(filter: string, options: Options.CompileOptions = {}): Program {
  return new Compiled(filter, options);
}

/** A text, changed no more than the filter's results require: comments and layout stay, as with `forq -i`. */
export function edit(text: string, filter: string, options: Options.EditOptions = {}): string {
  return new Compiled(filter, options).call({ action: "edit", format: options.format }, text, decode);
}

/** A filter, laid out as `forq --fmt` does. */
export function format(filter: string, options: Options.FormatOptions = {}): string {
  const reply = engine.call({ ...options, action: "format", filter });
  conclude(reply, filter, {});
  return decode(reply.output);
}
