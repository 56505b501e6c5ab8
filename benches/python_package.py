#!/usr/bin/env python3
"""Time the Python package beside PyPI's `jq`, in one process, and check that their results are equal."""

import argparse
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import forq
import jq
import make_data

TEXT_BYTES = 100_000_000
SMALL_DICTS = 100_000
FILTERS = [
    ".id",
    '.[] | select(.type == "push") | {id, who: .actor.login}',
    "group_by(.city) | map({city: .[0].city, total: (map(.price) | add)}) | sort_by(-.total)",
    'with_entries(.key |= ascii_downcase) | walk(if type == "string" then sub("^ +"; "") else . end)',
] * 25


@dataclass
class Workload:
    name: str
    target: int
    # It is called before each run, off the clock: Python remembers the UTF-8 of a `str`, which would favour later runs.
    prepare: Callable[[], Any]
    run: Callable[[Any, Any], Any]


def json_lines() -> bytes:
    text = bytearray()
    while len(text) < TEXT_BYTES:
        text += make_data.compact(make_data.event(len(text))).encode() + b"\n"
    return bytes(text)


def on_text(program: str, output: Callable[[Any], Any]) -> Callable[[Any, str], Any]:
    return lambda package, text: output(package.compile(program).input_text(text))


def one_by_one(package: Any, dicts: list[Any]) -> list[Any]:
    program = package.compile("{id, name: .user.name, total: (.price * 2)}")
    return [program.input_value(each).first() for each in dicts]


def all_at_once(package: Any, dicts: list[Any]) -> Any:
    return package.compile("select(.user.age > 30)").input_values(dicts).all()


def compile_each(package: Any, filters: list[str]) -> list[str]:
    return [package.compile(each).program_string for each in filters]


def workloads() -> list[Workload]:
    text = json_lines().decode
    dicts = [
        {"id": n, "user": {"name": make_data.word(), "age": n % 70}, "tags": ["a", "b"], "price": n / 100}
        for n in range(SMALL_DICTS)
    ]
    reshape = 'select(.type != "star") | {id, who: .actor.login, repo: .repo.name}'
    return [
        Workload("text: one field, `all()`", 8, text, on_text(".actor.login", lambda results: results.all())),
        Workload("text: select and reshape, iteration", 8, text, on_text(reshape, list)),
        Workload("text: every record whole, `all()`", 8, text, on_text(".", lambda results: results.all())),
        Workload("text: every record whole, `text()`", 8, text, on_text(".", lambda results: results.text())),
        Workload("small dicts, a call for each", 3, dicts.copy, one_by_one),
        Workload("small dicts, `input_values`", 3, dicts.copy, all_at_once),
        Workload(f"`compile`, {len(FILTERS)} times", 3, FILTERS.copy, compile_each),
    ]


def measure(workload: Workload, package: Any) -> tuple[float, int]:
    """The time in seconds, and a hash of the result. Keeping the result would slow later garbage collection."""
    data = workload.prepare()
    start = time.perf_counter()
    result = workload.run(package, data)
    return time.perf_counter() - start, hash(repr(result))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the workloads whose name matches this regex")
    parser.add_argument("--runs", type=int, default=3, help="take the best of so many")
    options = parser.parse_args()
    print("| work | forq | `jq` | ratio | target |\n| --- | ---: | ---: | ---: | ---: |")
    misses = 0
    for workload in workloads():
        if not re.search(options.only, workload.name):
            continue
        pairs = [(measure(workload, forq), measure(workload, jq)) for _ in range(options.runs)]
        ours, our_result = min(pair[0] for pair in pairs)
        theirs, their_result = min(pair[1] for pair in pairs)
        if our_result != their_result:
            sys.exit(f"the results differ: {workload.name}")
        times = f"{ours * 1000:,.0f} ms | {theirs * 1000:,.0f} ms"
        print(f"| {workload.name} | {times} | {theirs / ours:.1f} | {workload.target} |", flush=True)
        misses += theirs / ours < workload.target
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
