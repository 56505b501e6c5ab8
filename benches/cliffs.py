#!/usr/bin/env python3
"""Hunt for cliffs: cross shapes of data with ways of access, and compare forq's bets with the plain way.

    cliffs.py FORQ [--only REGEX] [--megabytes N]

The plain way is one thread with everything held. Each time is the best of two runs, or of five if the ratio is high.
Prints each ratio to stderr and the worst at the end, and exits 1 if the answers differ or a ratio is over 2.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

MAX_RATIO = 2
DOUBTFUL_RATIO = 1.5
WORST_SHOWN = 15
# The limit is forq's own, since Python would wait for it by polling, and so round the times.
FLAGS = ["-c", "--timeout", "60"]
PLAIN = {"FORQ_THREADS": "1", "FORQ_LARGE_BYTES": str(2**50)}
# The sizes at which forq changes its ways.
CHUNK_BYTES = 250 << 10
LARGE_BYTES = 8 * CHUNK_BYTES


def compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def record(number: int) -> dict[str, Any]:
    return {"id": number, "name": f"user {number}", "tags": ["a", "b"], "at": {"x": number % 7, "y": 0.5}}


def records(size: int) -> list[dict[str, Any]]:
    return [record(number) for number in range(size // 72)]


def children_of(child_size: int) -> Callable[[int], str]:
    return lambda size: compact([records(child_size)] * max(2, size // child_size))


def deep(size: int) -> str:
    child = "[" * 100 + compact(records(size // 4)) + "]" * 100
    return f"[{','.join([child] * 4)}]"


def with_nan(every: int) -> Callable[[int], str]:
    missing = {"at": float("nan")}
    return lambda size: compact([row | missing if row["id"] % every == 9 else row for row in records(size)])


SHAPES: dict[str, Callable[[int], str]] = {
    "records": lambda size: compact(records(size)),
    "indented": lambda size: json.dumps(records(size // 2), indent=2),
    "tiny-values": lambda size: compact([number % 100 for number in range(size // 12)]),
    "wide-rows": lambda size: compact([list(range(10_000, 50_000))] * (size // 240_000)),
    "wide-object": lambda size: compact({f"k{row['id']}": row for row in records(size)}),
    "columns": lambda size: compact({name: list(range(size // 42)) for name in "abcdef"}),
    "frame": lambda size: compact({name: dict(enumerate(range(size // 96))) for name in "abcdef"}),
    "deep": deep,
    "prose": lambda size: compact(['naïve, 東京, "quoted", 1, [2], ' * 600] * (size // 22_000)),
    "huge-string": lambda size: compact([1, "word, " * (size // 6), 2]),
    "one-nan": with_nan(10**9),
    "many-nans": with_nan(500),
    "children-under-a-chunk": children_of(CHUNK_BYTES * 9 // 10),
    "children-over-a-chunk": children_of(CHUNK_BYTES * 12 // 10),
    "children-under-large": children_of(LARGE_BYTES * 9 // 10),
    "children-over-large": children_of(LARGE_BYTES * 12 // 10),
    "just-under-large": lambda _: compact(records(LARGE_BYTES * 9 // 10)),
    "just-over-large": lambda _: compact(records(LARGE_BYTES * 12 // 10)),
    "just-over-twice-large": lambda _: compact(records(LARGE_BYTES * 22 // 10)),
}

# These work on arrays and objects alike. `at` gives the key of a child by its number.
PRELUDE = """
def with_keys(f): if type == "object" then keys_unsorted as $k | {c: ., $k} else {c: .} end | f;
def at($i): if .k then .c[.k[$i]] else .c[$i] end;
def first_child: if type == "array" or type == "object" then first(.[]) end;
"""
WAYS = {
    "length": "length",
    "in-order": "reduce (.[] | type) as $t (0; . + 1)",
    "by-index": "length as $n | with_keys([range($n) as $i | at($i) | type] | length)",
    "reversed": "length as $n | with_keys([range($n - 1; -1; -1) as $i | at($i) | type] | length)",
    "random": "length as $n | with_keys([range(20000) as $i | at($i * 7919 % $n) | type] | length)",
    "repeated": "[range(8) as $_ | map(type) | length] | add",
    "many-entries": "[range(100000) as $_ | first(.[]) | type] | length",
    "slices": 'if type == "object" then [.[]] end | . as $a | [range(2000) as $i | $a[$i:] | .[0] | type] | length',
    "nested-loops": "[limit(6; .[]) as $a | .[] | first_child | type] | length",
    "two-variables": ". as $a | . as $b | [limit(6; $a[]) as $x | $b[] | [$x, .] | length] | add",
    "captured": "[range(5000)] as $big | map($big) | length",
    "update": ".[] |= type | length",
    "descend": "[.. | numbers] | length",
    "print": ".",
}


def run(command: list[str], path: Path, is_piped: bool, env: dict[str, str]) -> tuple[float, int]:
    """The seconds, and a hash of the output."""
    with tempfile.TemporaryFile() as out:
        start = time.perf_counter()
        feeder = subprocess.Popen(["cat", path], stdout=subprocess.PIPE) if is_piped else None
        arguments = command if feeder else [*command, str(path)]
        stdin = feeder.stdout if feeder else subprocess.DEVNULL
        subprocess.run(arguments, stdin=stdin, stdout=out, env=os.environ | env, check=True)
        seconds = time.perf_counter() - start
        if feeder:
            feeder.communicate()
        out.seek(0)
        return seconds, hash(out.read())


def compare(command: list[str], path: Path, is_piped: bool) -> tuple[float, float] | None:
    """The best times of the default and of the plain way, or None if their answers differ."""
    usual = plain = float("inf")
    for turn in range(5):
        if turn >= 2 and usual < DOUBTFUL_RATIO * plain:
            break
        usual_seconds, usual_answer = run(command, path, is_piped, {})
        plain_seconds, plain_answer = run(command, path, is_piped, PLAIN)
        if usual_answer != plain_answer:
            return None
        usual = min(usual, usual_seconds)
        plain = min(plain, plain_seconds)
    return usual, plain


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("forq")
    parser.add_argument("--only", default="", help="run the combinations whose SHAPE/WAY/SOURCE matches this regex")
    parser.add_argument("--megabytes", type=float, default=12)
    options = parser.parse_args()
    rows: list[tuple[float, str]] = []
    has_differed = False
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input.json"
        for shape, make in SHAPES.items():
            chosen = [(way, source) for way in WAYS for source in ("file", "pipe")]
            chosen = [(way, source) for way, source in chosen if re.search(options.only, f"{shape}/{way}/{source}")]
            if chosen:
                path.write_text(make(int(options.megabytes * 1e6)), encoding="utf-8")
            for way, source in chosen:
                name = f"{shape}/{way}/{source}"
                times = compare([options.forq, *FLAGS, PRELUDE + WAYS[way]], path, source == "pipe")
                if times is None:
                    print(f"{name}: the answers differ", flush=True)
                    has_differed = True
                    continue
                usual, plain = times
                rows.append((usual / plain, f"{name:48} {usual * 1000:8.1f} ms, plain {plain * 1000:8.1f} ms"))
                print(f"{usual / plain:6.2f}  {rows[-1][1]}", file=sys.stderr)
    if not rows:
        sys.exit(f"nothing was timed for {options.only!r}")
    rows.sort(reverse=True)
    for ratio, text in rows[:WORST_SHOWN]:
        print(f"{ratio:6.2f}  {text}")
    over = sum(ratio > MAX_RATIO for ratio, _ in rows)
    median = rows[len(rows) // 2][0]
    print(f"{len(rows)} combinations; the median ratio is {median:.2f}, and {over} are over {MAX_RATIO}")
    return 1 if over or has_differed else 0


if __name__ == "__main__":
    sys.exit(main())
