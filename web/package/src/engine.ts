/** An instance of the WebAssembly module, `crates/web`, and the calls of it. */

import { type Fault, ForqError } from "./error.js";
import { parse, stringify } from "./json.js";
import type { Dialect, Json, PrintOptions, Text } from "./options.js";
import { host } from "./zone.js";

export interface Source {
  filter: string;
  dialect?: Dialect;
  variables?: Record<string, unknown>;
}

export interface Request extends PrintOptions, Partial<Source> {
  action: "compile" | "values" | "iterate" | "next" | "drop" | "print" | "edit" | "format" | "manual" | "complete";
  /** The caller's number for a program, and what to compile if the engine does not have it. */
  program?: number;
  source?: Source;
  /** The caller's number for a run that is iterated. */
  run?: number;
  /** Whether the input is the JSON of one value. */
  isValue?: boolean;
  /** Whether an error ends only the results for one input, and is explained. */
  keepsGoing?: boolean;
  /** Printing stops at this length. */
  maxBytes?: number;
  width?: number;
  /** For completion, the filter on each side of the cursor. */
  before?: string;
  after?: string;
}

export interface Reply {
  faults: Fault[];
  remarks: ["debug" | "stderr", Json][];
  /** Nothing has been done, and the request must be made again with its `source`. */
  needsSource?: boolean;
  isCut?: boolean;
  /** For completion: what may replace the filter's text between two offsets. */
  candidates?: { text: string; label: string; types: string; detail: string }[];
  from?: number;
  to?: number;
  /** It is a view of the engine's memory, and is valid only until the next call. */
  output: Uint8Array;
}

interface Exports {
  memory: WebAssembly.Memory;
  resize(buffer: number, length: number): number;
  address(buffer: number): number;
  length(buffer: number): number;
  call(): void;
}

/** The numbers of the module's two buffers. */
const HEAD = 0;
const BODY = 1;
/** An instance's memory never shrinks, so one that has grown past this is not kept. */
const MAX_IDLE_BYTES = 512 << 20;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export function decode(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

export class Engine {
  /** The runs that the current instance is iterating. They are lost with it. */
  readonly runs = new Set<number>();
  #exports: Exports | undefined;
  #module: WebAssembly.Module | undefined;
  readonly #load: () => WebAssembly.Module;

  constructor(load: () => WebAssembly.Module) {
    this.#load = load;
  }

  call(request: Request, input: Text = ""): Reply {
    const head = stringify(request);
    const body = typeof input === "string" || ArrayBuffer.isView(input) ? input : bytesOf(input);
    this.#module ??= this.#load();
    this.#exports ??= new WebAssembly.Instance(this.#module, { host }).exports as unknown as Exports;
    const exports = this.#exports;
    try {
      write(exports, HEAD, head);
      write(exports, BODY, body);
      exports.call();
    } catch (cause) {
      // A trap leaves the instance in no state to go on.
      this.#exports = undefined;
      this.runs.clear();
      const message = "The engine has run out of memory or of stack";
      throw new ForqError({ kind: "fatal", message }, "", { cause });
    }
    const reply = parse(decode(read(exports, HEAD))) as unknown as Reply;
    reply.output = read(exports, BODY);
    if (exports.memory.buffer.byteLength > MAX_IDLE_BYTES && this.runs.size === 0) {
      this.#exports = undefined;
    }
    return reply;
  }
}

function bytesOf(input: unknown): Uint8Array {
  if (Object.prototype.toString.call(input) !== "[object ArrayBuffer]") {
    throw new ForqError({ kind: "usage", message: "the text must be a string, a Uint8Array or an ArrayBuffer" });
  }
  return new Uint8Array(input as ArrayBuffer);
}

function read(exports: Exports, buffer: number): Uint8Array {
  return new Uint8Array(exports.memory.buffer, exports.address(buffer), exports.length(buffer));
}

function write(exports: Exports, buffer: number, content: string | Uint8Array): void {
  const resize = (length: number) => {
    const address = exports.resize(buffer, length);
    return new Uint8Array(exports.memory.buffer, address, length);
  };
  // What the buffer holds is not worth moving.
  resize(0);
  if (typeof content !== "string") {
    resize(content.length).set(content);
    return;
  }
  // Most text is ASCII, and takes one byte for each unit. No unit takes more than three.
  const first = encoder.encodeInto(content, resize(content.length));
  if (first.read < content.length) {
    const rest = content.slice(first.read);
    const room = resize(first.written + 3 * rest.length).subarray(first.written);
    resize(first.written + encoder.encodeInto(rest, room).written);
  }
}
