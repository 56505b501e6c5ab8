"""Copies and merges between two YAML files, read by PyYAML as nodes, which have their tags and their spelling."""

import copy
import json
from collections.abc import Iterator
from random import Random
from typing import Any

import yaml
from trees import Generator, Path
from trial import Trial

# Readers of YAML 1.1 tell these apart, though several have one value for a filter.
SCALARS = [
    *["yes", "'yes'", "on", "0644", "644", "0x284", "1_000", "12:30", "2024-01-31", "'2024-01-31'", "~", "1e3", ".inf"],
    *["!Ref yes", "!Ref Role", "!Sub Role", "Role", "!GetAtt a.b", "!!str 644", "!Join [a, !Ref b]", "!If {c: 0644}"],
]
MAPPING = "tag:yaml.org,2002:map"

# A tag, and the text of a scalar, a list of nodes or a dictionary of them.
Node = list[Any]


class TaggedGenerator(Generator):
    """Takes its keys from a few, so that two files share some."""

    def yaml_flow(self, depth: int) -> str:
        return self.rng.choice(SCALARS) if self.rng.random() < 0.8 else super().yaml_flow(depth)

    def yaml_block(self, column: int, depth: int, is_list: bool) -> str:
        block = ""
        for key in self.rng.sample("abcde", self.rng.randint(1, 4)):
            value = self.yaml_value(column, depth)
            if value.lstrip(" ").startswith("\n") and value.lstrip().startswith("-"):
                value = self.rng.choice(["", " !And"]) + value
            block += self.above(column) + " " * column + ("-" if is_list else f"{key}:") + value
        return block


def as_node(node: yaml.Node) -> Node:
    if isinstance(node, yaml.MappingNode):
        return [node.tag, {key.value: as_node(item) for key, item in node.value}]
    if isinstance(node, yaml.SequenceNode):
        return [node.tag, [as_node(item) for item in node.value]]
    return [node.tag, node.value]


def read(contents: bytes) -> Node:
    return as_node(yaml.compose(contents))


def places(node: Node, path: Path) -> Iterator[tuple[Path, Node]]:
    yield path, node
    if not isinstance(node[1], str):
        for step, item in node[1].items() if isinstance(node[1], dict) else enumerate(node[1]):
            yield from places(item, [*path, step])


def has_tagged_mapping(node: Node) -> bool:
    return any(isinstance(part[1], dict) and part[0] != MAPPING for _, part in places(node, []))


def merge(target: Node, source: Node) -> None:
    for key, item in source[1].items():
        if key in target[1] and isinstance(target[1][key][1], dict) and isinstance(item[1], dict):
            merge(target[1][key], item)
        else:
            target[1][key] = item


def copy_trial(rng: Random) -> Trial:
    own, other = (TaggedGenerator(rng).yaml_block(0, 2, False).encode() for _ in range(2))
    wanted = read(own)
    start, root = rng.choice([(".", read(own)), ("$o", read(other)), ("$o", read(other))])
    source_path, source = rng.choice(list(places(root, [])))
    target_path, target = rng.choice([place for place in places(wanted, []) if not isinstance(place[1][1], str)])
    value = f"({start} | getpath({json.dumps(source_path)}))"
    at = f"getpath({json.dumps(target_path)})"
    source = copy.deepcopy(source)
    # Of two mappings with different tags, a merge is neither.
    can_merge = isinstance(source[1], dict) and not has_tagged_mapping(source) and not has_tagged_mapping(target)
    if isinstance(target[1], list):
        index = rng.randint(0, len(target[1]))
        target[1].insert(index, source)
        program = f"{value} as $v | {at} |= .[:{index}] + [$v] + .[{index}:]"
    elif can_merge and rng.random() < 0.7:
        merge(target, source)
        program = f"{at} *= {value}"
    else:
        # If a mapping's only member becomes a copy of the mapping, it looks wrapped, and its tag goes inside.
        is_within_source = start == "." and target_path[: len(source_path)] == source_path
        key = "f" if is_within_source and len(target[1]) == 1 else rng.choice("abcdef")
        target[1][key] = source
        program = f"{at}.{key} = {value}"
    return Trial(own, program, read, wanted, ["--argfile", "o", "other.yaml"], {"other.yaml": other})
