/** The three CodeMirror editors. Tab leaves each of them, unless it takes a completion. */

import { acceptCompletion, autocompletion, type CompletionSource } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { Compartment, EditorState, type Extension, Prec } from "@codemirror/state";
import { EditorView, keymap, placeholder, tooltips } from "@codemirror/view";

import type { Fault } from "../package/src/error.js";
import { highlighting } from "./highlighting.js";

export class Editor {
  readonly view: EditorView;
  readonly #colours = new Compartment();

  constructor(parent: HTMLElement, label: string, extensions: Extension) {
    const attributes = EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" });
    const common = [attributes, this.#colours.of(highlighting), keymap.of(defaultKeymap)];
    this.view = new EditorView({ parent, extensions: [extensions, common] });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    if (insert !== this.text) {
      this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
    }
  }

  set isColoured(isColoured: boolean) {
    this.view.dispatch({ effects: this.#colours.reconfigure(isColoured ? highlighting : []) });
  }

  /** Underlines the place of each fault that has one. */
  mark(faults: Fault[]): void {
    const { length } = this.view.state.doc;
    const diagnostics = faults.flatMap(({ span, message, hints = [] }) => {
      if (!span) {
        return [];
      }
      // An error at the end is shown under the last character.
      const from = Math.max(0, Math.min(span[0], length - 1));
      const to = Math.min(Math.max(span[1], from + 1), length);
      return { from, to, severity: "error" as const, message: [message, ...hints].join("\n") };
    });
    this.view.dispatch(setDiagnostics(this.view.state, diagnostics));
  }
}

function editable(hint: string, onChange: () => void): Extension {
  const listener = EditorView.updateListener.of(({ docChanged }) => docChanged && onChange());
  return [history(), keymap.of(historyKeymap), bracketMatching(), placeholder(hint), listener];
}

export function filterEditor(parent: HTMLElement, onChange: () => void, complete: CompletionSource): Editor {
  return new Editor(parent, "Filter", [
    editable("A filter, such as .[] | .name", onChange),
    EditorView.lineWrapping,
    tooltips({ parent: document.body }),
    autocompletion({ override: [complete], icons: false }),
    Prec.high(keymap.of([{ key: "Tab", run: acceptCompletion }])),
  ]);
}

/** `takesPaste` may deal with pasted text itself, and says whether it has. */
export function inputEditor(parent: HTMLElement, onChange: () => void, takesPaste: (text: string) => boolean): Editor {
  return new Editor(parent, "Input", [
    editable("Type or paste here, or drop a file", onChange),
    // A carriage return is part of the data.
    EditorState.lineSeparator.of("\n"),
    EditorView.domEventHandlers({ paste: (event) => takesPaste(event.clipboardData?.getData("text/plain") ?? "") }),
  ]);
}

export function resultEditor(parent: HTMLElement): Editor {
  const readOnly = [EditorState.readOnly.of(true), EditorView.contentAttributes.of({ inputmode: "none" })];
  return new Editor(parent, "Result", [readOnly, EditorState.lineSeparator.of("\n"), EditorView.lineWrapping]);
}
