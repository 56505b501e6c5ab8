/** The page's end of a worker. */

import type { Request } from "../package/src/engine.js";
import type { Answer, Job } from "./worker.js";

/** It is compiled once, so that a new worker starts at once. */
const compiled = fetch("forq.wasm").then(async (response) => WebAssembly.compile(await response.arrayBuffer()));

function failure(why: unknown): Answer {
  const message = `The engine cannot be started: ${String(why)}`;
  return { faults: [{ kind: "fatal", message }], remarks: [], output: new Uint8Array(), milliseconds: 0 };
}

export class Runner {
  #worker: Worker | undefined;
  /** Settles the job that is under way, if there is one. */
  #settle: ((answer?: Answer) => void) | undefined;

  /** Cancels the last job, and starts another. A job that is cancelled gives `undefined`. */
  ask(request: Request, input: string | Blob = ""): Promise<Answer | undefined> {
    this.cancel();
    return new Promise((resolve) => {
      this.#settle = resolve;
      const worker = (this.#worker ??= new Worker("worker.js", { type: "module" }));
      const finish = (answer: Answer) => {
        if (this.#settle === resolve) {
          this.#settle = undefined;
          resolve(answer);
        }
      };
      worker.onmessage = ({ data }: MessageEvent<Answer>) => finish(data);
      worker.onerror = (event) => {
        this.#worker = undefined;
        finish(failure(event.message || "its script did not load"));
      };
      compiled.then(
        (module) => worker.postMessage({ module, request, input } satisfies Job),
        (error: unknown) => finish(failure(error)),
      );
    });
  }

  cancel(): void {
    if (this.#settle) {
      this.#worker?.terminate();
      this.#settle();
      this.#worker = this.#settle = undefined;
    }
  }
}
