"""Edits of XML, read by expat, with every node in its order."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from random import Random
from xml.parsers import expat

from trial import Trial, text, words


@dataclass
class Element:
    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    content: list[Element | str] = field(default_factory=list)

    def children(self) -> list[Element]:
        return [node for node in self.content if isinstance(node, Element)]

    def texts(self) -> list[str]:
        return [node for node in self.content if isinstance(node, str)]

    def tidy(self) -> Element:
        """Joins adjacent texts, and drops the white space between children that is only layout."""
        joined: list[Element | str] = []
        is_layout = bool(self.children()) and not "".join(self.texts()).strip()
        for node in self.content:
            if isinstance(node, Element):
                joined.append(node.tidy())
            elif joined and isinstance(joined[-1], str):
                joined[-1] += node
            elif node and not is_layout:
                joined.append(node)
        self.content = joined
        return self


def read(contents: bytes) -> Element:
    stack = [Element("")]

    def start(name: str, attributes: dict[str, str]) -> None:
        element = Element(name, attributes)
        stack[-1].content.append(element)
        stack.append(element)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.CharacterDataHandler = lambda data: stack[-1].content.append(data)
    parser.Parse(contents, True)
    return stack[0].tidy()


def leaf(rng: Random, name: str) -> str:
    word = words(rng, 1)[0]
    attributes = rng.choice(["", "", f' id="{word}"', " xml:space='preserve'"])
    content = rng.choice([word, word, f"{word} &amp; &#233;", f"<![CDATA[<{word}>]]>"])
    return f"<{name}{attributes}>{content}</{name}>"


def element(rng: Random, name: str, new_line: str, depth: int) -> str:
    kind = rng.randrange(5)
    if depth == 0:
        return leaf(rng, name)
    if kind == 0:
        nodes = words(rng, 2)
        for _ in range(rng.randint(1, 2)):
            nodes += [leaf(rng, rng.choice("bi")), *words(rng, 2)]
        return f"<{name}>{' '.join(nodes)}</{name}>"
    inner = new_line and new_line + "  "
    if kind == 1:
        name = "dict"
        pairs = [("key", rng.choice(["string", "integer"])) for _ in range(rng.randint(1, 3))]
        children = [leaf(rng, child) for pair in pairs for child in pair]
    else:
        children = [element(rng, rng.choice("abc"), inner, rng.randrange(depth)) for _ in range(rng.randint(2, 4))]
    content = "".join(rng.choice(["", "", f"{inner}<!-- note -->"]) + inner + child for child in children)
    return f"<{name}>{content}{new_line}</{name}>"


def places(parent: Element, path: str) -> Iterator[tuple[str, Element, Element]]:
    """Each element below `parent`, with its path in a filter and its own parent."""
    for child in parent.children():
        namesakes = [id(other) for other in parent.children() if other.name == child.name]
        index = f"[{namesakes.index(id(child))}]" if len(namesakes) > 1 else ""
        yield f"{path}.{child.name}{index}", child, parent
        yield from places(child, f"{path}.{child.name}{index}")


def append(name: str, value: str) -> str:
    return f".{name} = [.{name} // empty | arrays[], objects, strings] + [{json.dumps(value)}]"


def edit(rng: Random, document: Element) -> str:
    """Changes `document`, and gives the filter that does the same."""
    path, target, parent = rng.choice(list(places(document, "")))
    new = text(rng)
    word = words(rng, 1)[0]
    kind = rng.randrange(4)
    if kind == 0 and len(parent.children()) > 1 and parent.name != "dict":
        parent.content = [node for node in parent.content if node is not target]
        return f"del({path})"
    if kind == 1:
        target.attributes["new"] = new
        return f'{path} |= (objects // {{"#text": .}}) + {{"@new": {json.dumps(new)}}}'
    if not target.children():
        target.content = [new]
        key = '["#text"]' if target.attributes else ""
        return f"{path}{key} = {json.dumps(new)}"
    if target.texts():
        old = rng.choice(" ".join(target.texts()).split())
        new = f"{word}{new}{word}"
        target.content = [node.replace(old, new) if isinstance(node, str) else node for node in target.content]
        return f'{path}["#text"] |= (split("{old}") | join({json.dumps(new)}))'
    if target.name == "dict":
        name = rng.choice(["string", "integer", "real"])
        target.content += [Element("key", content=[word]), Element(name, content=[new])]
        return f"{path} |= ({append('key', word)} | {append(name, new)})"
    name = rng.choice("abd")
    namesakes = [index for index, child in enumerate(target.children()) if child.name == name]
    target.content.insert(namesakes[-1] + 1 if namesakes else len(target.content), Element(name, content=[new]))
    return f"{path} |= ({append(name, new)})"


def xml_trial(rng: Random) -> Trial:
    encoding = rng.choice(["UTF-8", "UTF-16", "US-ASCII", "ISO-8859-1"])
    line_end = rng.choice(["\n", "\r\n"])
    declaration = f'<?xml{rng.choice([" ", line_end])}version="1.0" encoding="{encoding}"?>{line_end}'
    contents = (declaration + element(rng, "root", rng.choice(["", line_end]), 3) + line_end).encode(encoding)
    wanted = read(contents)
    program = edit(rng, wanted)
    options = rng.choice([[], [], [], ["--indent", "3"], ["-c"]])
    return Trial(contents, program, read, wanted.tidy(), options)
