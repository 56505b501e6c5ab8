#!/usr/bin/env python3
"""Check that work which should be linear is: run each case at size n and 10n, and compare the times.

    growth.py FORQ [--only REGEX]

The sizes take turns, and each time is the best of five runs, start-up included. Exits 1 if ten times the size costs
over 15 times the time, or if a loop that should run in constant memory grows.
"""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import time

MAX_RATIO = 15
MAX_MEMORY_GROWTH_MB = 2
ASCII, WIDE = '("ab, " * $n)', '("aé, 東" * $n)'

LINEAR = {
    "array-plus": "reduce range($n) as $i ([]; . + [$i]) | length",
    "array-plus-equals": "reduce range($n) as $i ([]; . += [$i]) | length",
    "string-plus": 'reduce range($n) as $i (""; . + "x\\($i)") | length',
    "string-interpolation": 'reduce range($n) as $i (""; "\\(.)x") | length',
    "object-plus": 'reduce range($n) as $i ({}; . + {"k\\($i)": $i}) | length',
    "object-plus-equals": 'reduce range($n) as $i ({}; . += {"k\\($i)": $i}) | length',
    "nested-array": "reduce range($n) as $x ({log: []}; .log += [$x]) | .log | length",
    "nested-string": 'reduce range($n) as $x ({a: {s: ""}}; .a.s += "x") | .a.s | length',
    "nested-rebuilt": "reduce range($n) as $x ({log: [], n: 0}; {log: (.log + [$x]), n: (.n + 1)}) | .n",
    "nested-destructured": "reduce range($n) as $x ([[], 0]; . as [$log, $k] | [$log + [$x], $k + 1]) | .[1]",
    "nested-two-paths": "reduce range($n) as $x ({}; (.a, .b) += [$x]) | .a | length",
    "foreach-state": "last(foreach range($n) as $x ([]; . + [$x]; length))",
    "set-key": 'reduce range($n) as $i ({}; .["k\\($i)"] = $i) | length',
    "set-index": "reduce range($n) as $i ([]; .[$i] = $i) | length",
    "setpath": 'reduce range($n) as $i (null; setpath(["a", $i, "b"]; $i)) | .a | length',
    "getpath-update": 'reduce range($n) as $i ({}; getpath(["a", "b"]) += [$i]) | .a.b | length',
    "delete-keys": "[range($n) | tostring] | reduce .[] as $k (INDEX(.); del(.[$k])) | length",
    "del-select": "[range($n)] | del(.[] | select(. % 2 == 0)) | length",
    "update-empty": "[range($n)] | .[] |= empty | length",
    "update-empty-object": "INDEX(range($n); .) | .[] |= empty | length",
    "array-tail": "def sum: if length == 0 then 0 else .[0] + (.[1:] | sum) end; [range($n)] | sum",
    "queue": "reduce range($n) as $i ([range($n)]; .[1:] + [$i]) | length",
    "subtract-deep": "[range($n / 10) | {a: {b: [[{c: .}]]}}] | . - . | length",
    "member-in": "[range(0; $n; 2)] as $ids | [range($n) | select(IN($ids[]))] | length",
    "member-in-field": "[range(0; $n; 2)] as $ids | [range($n) | {id: .} | select(IN(.id; $ids[]))] | length",
    "member-any": "[range(0; $n; 2)] as $ids | [range($n) as $x | select(any($ids[]; . == $x))] | length",
    "member-index": "[range(0; $n; 2) | tostring] as $ids | [range($n) as $x | $ids | index($x | tostring)] | length",
    "member-inside": "[range(0; $n; 2)] as $ids | [range($n) | select([.] | inside($ids))] | length",
    "add-strings": "[range($n) | tostring] | add | length",
    "join-strings": '[range($n) | tostring] | join(",") | length',
    "deep-recursion": "def depth: if . == 0 then 0 else 1 + (. - 1 | depth) end; $n | depth",
    "recursion-comma": "def f: if . < $n then (. + 1 | f), . else . end; [0 | f] | length",
    "recursion-recurse": "[limit($n; 0 | recurse(. + 1, . + 2))] | length",
    "recursion-each": "def f: if . < $n then [. + 1, $n][] | f else . end; [0 | f] | length",
    "recursion-parameter": "def f($i): if $i < $n then f($i + 1), $i else $i end; [f(0)] | length",
    "recursion-closure": "def f(g): if . < $n then (g | f(g)), . else . end; [0 | f(. + 1)] | length",
    "recursion-try": "def f: if . < $n then (try (. + 1 | f) catch 0), . else . end; [0 | f] | length",
    "shape-records": '[shape(range($n) | {id: ., tags: ["a"], at: {x: null}})] | length',
    "shape-ids": '[shape([range($n) | {key: "id\\(.)", value: {n: .}}] | from_entries)] | length',
    "changes-few": "[range($n) | {id: .}] | [changes(.[7].id = null | del(.[$n / 2]))] | length",
    "changes-all": "[range($n)] | [changes(map(-. - 1))] | length",
    "changes-reversed": "[range($n)] | [changes(reverse)] | length",
    "write-table": 'range($n) | {id: ., name: "né \\(.)"}',
    "write-table-array": '[range($n) | {id: ., name: "né \\(.)"}]',
    "write-markdown": 'range($n) | {id: ., name: "*né* \\(.)"}',
}
for kind, text in {"ascii": ASCII, "wide": WIDE}.items():
    LINEAR |= {
        f"string-tail-{kind}": f"{text} | until(length == 0; .[1:])",
        f"gsub-{kind}": f'{text} | gsub("(?<x>a)"; "<\\(.x)>") | length',
        f"splits-{kind}": f'{text} | [splits(", *")] | length',
        f"scan-{kind}": f'{text} | [scan("\\\\w+")] | length',
        f"match-{kind}": f'{text} | [match("a"; "g").offset] | last',
        f"indices-{kind}": f'{text} | indices(",") | last',
    }

OUTPUT_FORMATS = {"write-table": "table", "write-table-array": "table", "write-markdown": "markdown"}

CONSTANT_MEMORY = {
    "tail-call": "def go: if . < $n * 10 then . + 1 | go end; 0 | go",
    "mutual-tail-call": "def even: def odd: if . == 0 then false else . - 1 | even end; "
    "if . == 0 then true else . - 1 | odd end; $n * 10 | even",
    "until": "0 | until(. == $n * 10; . + 1)",
    "while": "last(0 | while(. < $n * 10; . + 1))",
    "repeat-limit": "last(limit($n * 10; repeat(1)))",
    "recurse": "last(0 | recurse(. + 1; . < $n * 10))",
    "foreach-inputs": "last(foreach inputs as $x (0; . + $x))",
}


def measure(forq: str, program: str, output_format: str, size: int) -> tuple[float, float]:
    """The time of one run in seconds, and its peak memory in MB."""
    numbers = subprocess.Popen(["seq", str(size * 10 if "inputs" in program else 0)], stdout=subprocess.PIPE)
    start = time.perf_counter()
    # Buffers that threads read ahead into add some megabytes that vary from run to run.
    command = [forq, "--threads", "1", "-n", "--to", output_format, "--argjson", "n", str(size), program]
    child = subprocess.Popen(command, stdin=numbers.stdout, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - start
    numbers.communicate()
    if status:
        sys.exit(f"failed at size {size}: {program}")
    return seconds, usage.ru_maxrss / 1024


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("forq")
    parser.add_argument("--only", default="", help="run the cases whose name matches this regex")
    parser.add_argument("--size", type=int, default=100_000, help="n")
    options = parser.parse_args()
    print(f"{'ms (peak MB)':24}{'n':>15}{'10n':>15}    ratio")
    failed = []
    for name, program in (LINEAR | CONSTANT_MEMORY).items():
        if re.search(options.only, name):
            output_format = OUTPUT_FORMATS.get(name, "json")
            runs = [measure(options.forq, program, output_format, options.size * factor) for factor in (1, 10) * 5]
            small, large = min(runs[::2]), min(runs[1::2])
            ratio = large[0] / small[0]
            cells = "".join(f"{f'{seconds * 1000:.1f} ({peak:.0f})':>15}" for seconds, peak in (small, large))
            print(f"{name:24}{cells}{ratio:9.1f}", flush=True)
            if ratio > MAX_RATIO or (name in CONSTANT_MEMORY and large[1] > small[1] + MAX_MEMORY_GROWTH_MB):
                failed.append(name)
    print(f"grew too fast: {' '.join(failed)}" if failed else "all cases are linear")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
