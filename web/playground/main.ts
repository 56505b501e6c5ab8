/** The playground: its controls make a state, and a worker makes the result of that. */

import type { CompletionContext, CompletionResult } from "@codemirror/autocomplete";

import { decode, type Request } from "../package/src/engine.js";
import { filterEditor, inputEditor, resultEditor } from "./editors.js";
import { copy, download, element, hexOf, notify, showMessages, sizeOf, textOf } from "./page.js";
import { Runner } from "./runner.js";
import { commandOf, formatOfName, FORMATS, fragmentOf, optionsOf, OUTPUT_FORMATS } from "./state.js";
import { type State, stateOf, stateOfFragment } from "./state.js";
import { load, save } from "./storage.js";
import type { Answer } from "./worker.js";

/** The examples of the guide, which the build puts here. */
declare const EXAMPLES: { title: string; flags: string; filter: string; file: string; input: string }[];

const MAX_EDITED_BYTES = 1_000_000;
const MAX_SHOWN_BYTES = 200_000;
const MAX_DOWNLOADED_BYTES = 500_000_000;
/** A run that is shorter than this does not make the page flicker. */
const PATIENCE_MILLISECONDS = 250;

const runners = { result: new Runner(), completion: new Runner(), format: new Runner(), download: new Runner() };
const filter = filterEditor(element("filter"), changed, complete);
const input = inputEditor(element("input"), changed, takesPaste);
const result = resultEditor(element("result"));
const select = (id: string) => element(id) as HTMLSelectElement;
const flags = [...document.querySelectorAll<HTMLInputElement>(".options input")];
let file: File | undefined;
let timer: number | undefined;

function current(): State {
  return stateOf({
    filter: filter.text,
    input: file ?? input.text,
    flags: flags.map((box) => (box.checked ? box.value : "")).join(""),
    dialect: select("dialect").value,
    from: select("from").value,
    to: select("to").value,
  });
}

function show(state: State): void {
  file = state.input instanceof File ? state.input : undefined;
  flags.forEach((box) => (box.checked = state.flags.includes(box.value)));
  (["dialect", "from", "to"] as const).forEach((id) => (select(id).value = state[id]));
  filter.text = state.filter;
  input.text = state.input instanceof File ? "" : state.input;
  element("input").hidden = Boolean(file);
  element("file").hidden = !file;
  if (file) {
    element("file-name").textContent = `${file.name}, ${sizeOf(file.size)}`;
    void file.slice(0, 4000).arrayBuffer().then((start) => {
      element("file-start").textContent = textOf(start, false) ?? hexOf(new Uint8Array(start).subarray(0, 512));
    });
  }
  changed();
}

function changed(): void {
  runners.result.cancel();
  element("result-pane").ariaBusy = "true";
  save(current()).catch(() => notify("The browser will not keep this, so a reload would lose it."));
  clearTimeout(timer);
  timer = window.setTimeout(() => void run(), 30);
}

function requestOf(state: State, maxBytes: number): Request {
  const source = { filter: state.filter.trim() ? state.filter : ".", dialect: state.dialect };
  return { ...optionsOf(state), action: "print", source, keepsGoing: true, maxBytes };
}

function setStatus(text: string, { canStop = false, isStale = false } = {}): void {
  element("status").textContent = text;
  element("stop").hidden = !canStop;
  element("result").classList.toggle("stale", isStale);
}

async function run(): Promise<void> {
  const state = current();
  input.isColoured = state.from.startsWith("json") && !state.flags.includes("R");
  const slow = setTimeout(() => setStatus("Running…", { canStop: true, isStale: true }), PATIENCE_MILLISECONDS);
  const answer = await runners.result.ask(requestOf(state, MAX_SHOWN_BYTES), state.input);
  clearTimeout(slow);
  if (answer) {
    showAnswer(answer, state);
  }
}

function showAnswer({ faults, remarks, output, isCut, milliseconds }: Answer, { to, flags }: State): void {
  filter.mark(faults);
  showMessages([
    ...faults.flatMap(({ message, hints = [] }) => [{ text: message, isError: true }, ...hints.map((text) => ({ text }))]),
    ...remarks.map(([builtin, value]) => ({ text: `${builtin}: ${JSON.stringify(value)}` })),
  ]);
  // While a filter is half typed, the last result stays in view.
  const isStale = faults[0]?.kind === "compile";
  if (!isStale) {
    result.isColoured = to === "json" && !flags.includes("r");
    result.text = to === "cbor" ? hexOf(output) : decode(output).replace(/\n$/, "");
    element("cut").hidden = !isCut;
  }
  const isEmpty = output.length === 0 && faults.length === 0;
  setStatus(isStale ? "" : isEmpty ? "No results" : `${Math.ceil(milliseconds)} ms`, { isStale });
  element("result-pane").ariaBusy = "false";
}

async function complete(context: CompletionContext): Promise<CompletionResult | null> {
  if (!context.explicit && !context.matchBefore(/[\w.$@]/)) {
    return null;
  }
  const state = current();
  const sides = { before: state.filter.slice(0, context.pos), after: state.filter.slice(context.pos) };
  const request: Request = { ...optionsOf(state), ...sides, action: "complete", dialect: state.dialect, keepsGoing: true };
  const { candidates = [], from = 0, to = 0 } = (await runners.completion.ask(request, state.input)) ?? {};
  // A word that is complete already needs no list.
  if (candidates.length === 0 || (candidates.length === 1 && candidates[0]?.text === state.filter.slice(from, to))) {
    return null;
  }
  const options = candidates.map(({ text, label, types, detail }) => ({ label, apply: text, detail: `${types} ${detail}` }));
  return { from, to, options, filter: false };
}

async function tidy(): Promise<void> {
  const state = current();
  const answer = await runners.format.ask({ action: "format", filter: state.filter, dialect: state.dialect });
  if (answer?.faults[0]) {
    notify(`The filter is left as it is: ${answer.faults[0].message}`);
  } else if (answer && filter.text === state.filter) {
    filter.text = decode(answer.output).replace(/\n$/, "");
  }
}

async function open(chosen: File): Promise<void> {
  try {
    // A copy, since the browser refuses to read a file that has changed.
    const bytes = await chosen.arrayBuffer();
    const from = formatOfName(chosen.name) ?? current().from;
    const text = chosen.size <= MAX_EDITED_BYTES && from !== "cbor" ? textOf(bytes, true) : undefined;
    show({ ...current(), from, input: text ?? new File([bytes], chosen.name) });
  } catch {
    notify(`${chosen.name} cannot be read.`);
  }
}

function takesPaste(text: string): boolean {
  const isLong = text.length > MAX_EDITED_BYTES;
  if (isLong) {
    show({ ...current(), input: new File([text], `pasted.${current().from}`) });
  }
  return isLong;
}

async function downloadResult(): Promise<void> {
  const state = current();
  setStatus("Preparing…", { canStop: true });
  const answer = await runners.download.ask(requestOf(state, MAX_DOWNLOADED_BYTES), state.input);
  if (!answer) {
    return;
  }
  setStatus(sizeOf(answer.output.length));
  const [fault] = answer.faults;
  if (answer.isCut) {
    notify(`The result is longer than ${sizeOf(MAX_DOWNLOADED_BYTES)}, which is too much for a page.`);
  } else if (fault && answer.output.length === 0) {
    notify(`There is no result: ${fault.message}`);
  } else {
    download(`result.${state.flags.includes("r") && state.to === "json" ? "txt" : state.to}`, answer.output);
    if (fault) {
      notify(`The result may be incomplete: ${fault.message}`);
    }
  }
}

function stop(): void {
  runners.result.cancel();
  runners.download.cancel();
  setStatus("Stopped", { isStale: true });
  element("result-pane").ariaBusy = "false";
  filter.view.focus();
}

async function share(): Promise<void> {
  const state = current();
  const whole = await fragmentOf(state);
  const fragment = whole ?? (await fragmentOf({ ...state, input: "" }));
  if (fragment === undefined) {
    notify("The filter is too large for a link.");
    return;
  }
  const done = whole ? "The link is copied. It holds the filter and the input." : "The input is too large for a link. One without it is copied.";
  await copy(new URL(`#${fragment}`, location.href).href, done);
}

/** The state in the page's address, which is then taken out, so that a reload keeps what is typed later. */
async function followLink(): Promise<State | undefined> {
  const fragment = location.hash.slice(1);
  if (!fragment) {
    return undefined;
  }
  history.replaceState(null, "", location.pathname);
  const state = await stateOfFragment(fragment);
  if (!state) {
    notify("The link is damaged, or has been cut short.");
  }
  return state;
}

function example(index: number): State {
  return stateOf({ ...EXAMPLES[index], from: formatOfName(EXAMPLES[index]?.file ?? "") });
}

function onFileDrag(event: DragEvent): void {
  if (event.dataTransfer?.types.includes("Files")) {
    event.preventDefault();
    event.stopPropagation();
    element("input-pane").classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop" && event.dataTransfer.files[0]) {
      void open(event.dataTransfer.files[0]);
    }
  }
}

const option = (format: string) => new Option(format === "paths" ? format : format.toUpperCase(), format);
select("from").append(...FORMATS.map(option));
select("to").append(...OUTPUT_FORMATS.map(option));
select("examples").append(...EXAMPLES.map(({ title }, index) => new Option(title, String(index))));
select("examples").onchange = () => select("examples").value && show(example(Number(select("examples").value)));
[...flags, select("dialect"), select("from"), select("to")].forEach((control) => (control.onchange = changed));

const picker = element("picker") as HTMLInputElement;
picker.onchange = () => {
  if (picker.files?.[0]) {
    void open(picker.files[0]);
  }
  picker.value = "";
};
element("open").onclick = () => picker.click();
element("close").onclick = () => {
  show({ ...current(), input: "" });
  input.view.focus();
};
element("tidy").onclick = tidy;
element("stop").onclick = stop;
element("download").onclick = downloadResult;
element("share").onclick = share;
element("command").onclick = () => copy(commandOf(current()), "The command is copied.");
(["dragover", "dragleave", "drop"] as const).forEach((type) => addEventListener(type, onFileDrag, { capture: true }));
addEventListener("hashchange", () => void followLink().then((state) => state && show(state)));

show((await followLink()) ?? (await load()) ?? example(0));
