"""Edits of YAML, read by PyYAML, and of TOML, read by tomllib."""

import json
from collections.abc import Callable, Iterator
from datetime import date
from random import Random
from typing import Any

import tomllib
import yaml
from trial import Trial, text, words

Path = list[str | int]

YAML_SCALARS = ["1", "-2.5", "1.", "0644", "0x1F", "yes", "~", "2024-01-31", "plain text", "'it''s'", '"a\\tb"', "1e3"]
TOML_SCALARS = ["1", "2.5", "0xff", "1e3", "true", "07:32:00", "2024-01-31", "'a\\b'", '"a\\tb"', '"""\nx\ny"""']
NUMBERS = [0, 7, -12, 0.5, 2e-05, 1e20, -1.5e-09]


class Generator:
    """Makes keys and comments that occur once."""

    def __init__(self, rng: Random) -> None:
        self.rng = rng
        self.count = 0

    def key(self) -> str:
        self.count += 1
        return f"k{self.count}"

    def remark(self) -> str:
        return self.rng.choice(["", "", f" # {self.key()}"])

    def above(self, column: int) -> str:
        comment = f"{' ' * column}# {self.key()}\n"
        return self.rng.choice(["", "", "", "\n", comment, "\n" + comment])

    def yaml_flow(self, depth: int) -> str:
        if depth == 0 or self.rng.random() < 0.5:
            return self.rng.choice(YAML_SCALARS)
        items = [self.yaml_flow(depth - 1) for _ in range(self.rng.randrange(3))]
        if self.rng.random() < 0.5:
            return f"[{', '.join(items)}]"
        return "{" + ", ".join(f"{self.key()}: {item}" for item in items) + "}"

    def yaml_value(self, column: int, depth: int) -> str:
        """What follows a key or a dash at this column."""
        margin = "\n" + " " * (column + 2)
        lines = margin.join(" ".join(words(self.rng, 3)) for _ in range(2))
        kind = self.rng.randrange(8)
        if kind < 3 and depth > 0:
            return f"{self.remark()}\n{self.yaml_block(column + 2, depth - 1, kind == 0)}"
        if kind == 3:
            return f" {self.rng.choice(['|', '|-', '>', '>-'])}{self.remark()}{margin}{lines}\n"
        if kind == 4:
            quote = self.rng.choice(["", "'", '"'])
            return f" {quote}{lines}{quote}\n"
        indented_comment = self.rng.choice(["", "", "", f"{margin}# {self.key()}"])
        return f" {self.yaml_flow(2)}{self.remark()}{indented_comment}\n"

    def yaml_block(self, column: int, depth: int, is_list: bool) -> str:
        block = ""
        for _ in range(self.rng.randint(1, 4)):
            head = "-" if is_list else f"{self.key()}:"
            block += self.above(column) + " " * column + head + self.yaml_value(column, depth)
        return block

    def toml_value(self, depth: int) -> str:
        if depth == 0 or self.rng.random() < 0.6:
            return self.rng.choice(TOML_SCALARS)
        items = [self.toml_value(depth - 1) for _ in range(self.rng.randrange(3))]
        kind = self.rng.randrange(3)
        if kind == 0:
            return f"[{', '.join(items)}]"
        if kind == 1:
            return "[\n" + "".join(f"{self.above(2)}  {item},{self.remark()}\n" for item in items) + "]"
        return "{" + ", ".join(f"{self.key()} = {item}" for item in items) + "}"

    def toml_table(self, prefix: str, depth: int) -> str:
        table = ""
        for _ in range(self.rng.randint(1, 3)):
            key = self.rng.choice(["", "", "", "dotted."]) + self.key()
            table += f"{self.above(0)}{key} = {self.toml_value(2)}{self.remark()}\n"
        for _ in range(self.rng.randint(0, depth)):
            name = prefix + self.key()
            for header in self.rng.choice([[f"[{name}]"], [f"[[{name}]]"] * 2]):
                table += f"{self.above(0)}{header}{self.remark()}\n{self.toml_table(name + '.', depth - 1)}"
        return table


def places(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    yield path, value
    if isinstance(value, dict):
        for key, item in value.items():
            yield from places(item, [*path, key])
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from places(item, [*path, index])


def new_value(rng: Random, depth: int) -> Any:
    kind = rng.randrange(6 if depth > 0 else 4)
    if kind < 3:
        return text(rng)
    if kind == 3:
        return rng.choice([*NUMBERS, True])
    items = [new_value(rng, depth - 1) for _ in range(rng.randrange(3))]
    return items if kind == 4 else {text(rng): item for item in items}


def edit(rng: Random, root: Any) -> str:
    """Changes `root`, and gives the filter that does the same."""
    everything = list(places(root, []))
    path, value = rng.choice(everything[1:])
    parent = root
    for step in path[:-1]:
        parent = parent[step]
    at = f"getpath({json.dumps(path)})"
    new = new_value(rng, 2)
    kind = rng.randrange(6)
    if kind == 0:
        del parent[path[-1]]
        return f"del({at})"
    if kind == 1:
        target_path, target = rng.choice([place for place in everything if isinstance(place[1], dict)])
        if target_path[: len(path)] != path:
            target["moved"] = value
            del parent[path[-1]]
            return f"getpath({json.dumps(target_path)}).moved = {at} | del({at})"
    if kind < 5 and isinstance(value, list):
        value.append(new)
        return f"{at} += [{json.dumps(new)}]"
    if kind < 5 and isinstance(value, dict):
        value["added"] = new
        return f"{at}.added = {json.dumps(new)}"
    if kind < 5 and isinstance(value, str) and value.startswith("w"):
        word = rng.choice(value.split())
        new = text(rng)
        parent[path[-1]] = value.replace(word, new)
        return f"{at} |= (split({json.dumps(word)}) | join({json.dumps(new)}))"
    # An octal number stays octal on purpose, so its readers would see another number than the filter does.
    if value == 0o644 and isinstance(new, int):
        new = "no number"
    # A plain `yes` or a date is text to forq, which leaves it as it is if it is given the same text.
    if (value is True and new == "yes") or (isinstance(value, date) and new == str(value)):
        new = "other text"
    parent[path[-1]] = new
    return f"{at} = {json.dumps(new)}"


def with_dates_as_text(value: Any) -> Any:
    """A TOML date that is given another date's text stays a date, on purpose."""
    return json.loads(json.dumps(value, default=str))


def trial(rng: Random, source: str, read: Callable[[bytes], Any]) -> Trial:
    if rng.random() < 0.3:
        source = source.removesuffix("\n")
    if rng.random() < 0.2:
        source = source.replace("\n", "\r\n")
    wanted = read(source.encode())
    return Trial(source.encode(), edit(rng, wanted), read, wanted)


def yaml_trial(rng: Random) -> Trial:
    return trial(rng, Generator(rng).yaml_block(0, 2, False), yaml.safe_load)


def toml_trial(rng: Random) -> Trial:
    source = Generator(rng).toml_table("", 2)
    return trial(rng, source, lambda contents: with_dates_as_text(tomllib.loads(contents.decode())))
