/** Runs the engine off the page's thread, one job at a time. */

import { Engine, type Reply, type Request } from "../package/src/engine.js";
import { ForqError } from "../package/src/error.js";

/** The manual of the builtins, which the build puts here. */
declare const MANUAL: string;

export interface Job {
  module: WebAssembly.Module;
  request: Request;
  input: string | Blob;
}

export interface Answer extends Reply {
  output: Uint8Array<ArrayBuffer>;
  milliseconds: number;
}

let engine: Engine | undefined;
let programs = 0;

async function answer({ module, request, input }: Job): Promise<Answer> {
  engine ??= new Engine(() => module);
  try {
    const text = typeof input === "string" ? input : await input.arrayBuffer();
    if (request.action === "complete") {
      engine.call({ action: "manual" }, MANUAL);
    }
    const start = performance.now();
    const reply = engine.call({ ...request, program: ++programs }, text);
    return { ...reply, output: reply.output.slice(), milliseconds: performance.now() - start };
  } catch (error) {
    const message = error instanceof ForqError ? error.message : `The input cannot be read: ${String(error)}`;
    return { faults: [{ kind: "fatal", message }], remarks: [], output: new Uint8Array(), milliseconds: 0 };
  }
}

self.onmessage = async ({ data }: MessageEvent<Job>) => {
  const reply = await answer(data);
  self.postMessage(reply, { transfer: [reply.output.buffer] });
};
