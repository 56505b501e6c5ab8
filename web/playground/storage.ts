/**
 * Keeps the state in the browser. What is typed goes to `localStorage`, which has it at once, even if the page is
 * reloaded a moment later. A file goes to IndexedDB, which has room for it.
 */

import { type State, stateOf } from "./state.js";

const NAME = "forq-playground";
let keptFile: File | undefined;

function finished<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(new Error("IndexedDB has failed", { cause: request.error }));
  });
}

let database: Promise<IDBDatabase> | undefined;

async function files(): Promise<IDBObjectStore> {
  if (!database) {
    const opening = indexedDB.open(NAME);
    opening.onupgradeneeded = () => opening.result.createObjectStore(NAME);
    database = finished(opening);
  }
  return (await database).transaction(NAME, "readwrite").objectStore(NAME);
}

/** It fails if the browser refuses to keep that much. */
export async function save(state: State): Promise<void> {
  const file = state.input instanceof File ? state.input : undefined;
  const text = JSON.stringify({ ...state, input: file ? null : state.input });
  // The tab has a copy of its own, so that a reload does not bring another tab's work.
  sessionStorage.setItem(NAME, text);
  localStorage.setItem(NAME, text);
  if (file !== keptFile) {
    keptFile = file;
    await finished((await files()).put(file, "input"));
  }
}

export async function load(): Promise<State | undefined> {
  try {
    const saved = JSON.parse(sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME) ?? "") as { input: unknown };
    if (saved.input === null) {
      const reading = files().then((store) => finished(store.get("input") as IDBRequest<File | undefined>));
      saved.input = keptFile = await reading.catch(() => undefined);
    }
    return stateOf(saved);
  } catch {
    return undefined;
  }
}
