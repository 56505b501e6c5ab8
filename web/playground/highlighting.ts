/** Colours for a filter and for JSON. They are only a guess from the tokens: errors come from the engine. */

import { HighlightStyle, StreamLanguage, type StringStream, syntaxHighlighting } from "@codemirror/language";
import { tags } from "@lezer/highlight";

const KEYWORD = /^(?:def|if|then|elif|else|end|as|reduce|foreach|try|catch|label|break|import|include|module|and|or)$/;

/** What is open, the innermost last: a string, an interpolation, or a parenthesis. */
type Nesting = ('"' | "\\(" | "(")[];

function inString(stream: StringStream, open: Nesting): string {
  if (stream.match("\\(")) {
    open.push("\\(");
    return "keyword";
  }
  stream.match(/^(?:[^"\\]+|\\[^(]|\\$)+/);
  if (stream.eat('"')) {
    open.pop();
    return stream.match(/^\s*:/, false) ? "propertyName" : "string";
  }
  return "string";
}

function token(stream: StringStream, open: Nesting): string | null {
  if (open.at(-1) === '"') {
    return inString(stream, open);
  }
  if (stream.eat('"')) {
    open.push('"');
    return stream.match("\\(", false) ? "string" : inString(stream, open);
  }
  if (stream.match(/^[a-z_]\w*/i)) {
    const word = stream.current();
    return KEYWORD.test(word) ? "keyword" : /^(?:true|false|null)$/.test(word) ? "number" : null;
  }
  const simple = [
    [/^#.*/, "comment"],
    [/^\d+\.?\d*(?:e[+-]?\d+)?/i, "number"],
    [/^\.[a-z_]\w*/i, "propertyName"],
    [/^[$@]\w+/, "variableName"],
  ] as const;
  const found = simple.find(([pattern]) => stream.match(pattern));
  if (found) {
    return found[1];
  }
  const character = stream.next();
  if (character === "(") {
    open.push("(");
  }
  return character === ")" && open.pop() === "\\(" ? "keyword" : null;
}

const style = HighlightStyle.define([
  { tag: tags.keyword, class: "token-keyword" },
  { tag: tags.string, class: "token-string" },
  { tag: tags.number, class: "token-number" },
  { tag: tags.propertyName, class: "token-key" },
  { tag: tags.variableName, class: "token-variable" },
  { tag: tags.comment, class: "token-comment" },
]);

export const highlighting = [
  StreamLanguage.define<Nesting>({ startState: () => [], copyState: (open) => [...open], token }),
  syntaxHighlighting(style),
];
