#!/usr/bin/env python3
"""Time the JSON scan alone beside simdjson, on six kinds of data and on any files that are named.

Each reader gets text that is in memory already, and runs on one thread. forq validates and indexes it in chunks, as
the command does. simdjson builds its tree (DOM), and then only indexes the text and steps over each value (On-Demand),
which validates little. Instructions are counted by Valgrind, which has AVX2 but no AVX-512.

This fails unless forq is ahead of the tree on every kind.
"""

from __future__ import annotations

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import make_data
from make_data import compact, rng

KIND_BYTES = 20_000_000
COUNTED_BYTES = 1_000_000
RUNS = 15
SCRIPTS = ["съешь же ещё этих мягких булок", "東京の空は今日も青い", "déjà vu à l'été", "γνῶθι σεαυτόν", "🚀"]
FOREIGN_WORDS = " ".join(SCRIPTS).split()


def foreign_text(most: int) -> str:
    return " ".join(rng.choices(FOREIGN_WORDS, k=rng.randint(1, most)))


def escaped_record(n: int) -> str:
    """JSON within JSON, and text from a writer that escapes all but ASCII."""
    return json.dumps({"id": n, "body": json.dumps(make_data.log(n)), "text": foreign_text(12)})


KINDS: dict[str, Callable[[int], str]] = {
    "records": lambda n: compact(make_data.event(n)),
    "indented": lambda n: json.dumps(make_data.user(n), indent=4),
    "coordinates": lambda n: compact(make_data.feature(n)),
    "long-text": lambda n: compact({"id": n, "text": foreign_text(900)}),
    "escapes": escaped_record,
    "tiny-records": lambda n: compact({"k": make_data.word(), "v": rng.randrange(1000)}),
}


def write_kind(path: Path, record: Callable[[int], str], size: int) -> Path:
    with path.open("wb") as file:
        n = 0
        while file.tell() < size:
            file.write(f"{record(n)}\n".encode())
            n += 1
    return path


def seconds(reader: list[str], path: Path) -> float:
    """The best of the reader's runs."""
    return float(subprocess.run([*reader, str(path), str(RUNS)], stdout=subprocess.PIPE, check=True).stdout)


def instructions(reader: list[str], path: Path) -> int:
    """Those of one run. The difference between two runs and one leaves out all else."""

    def count(runs: int) -> int:
        command = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null", *reader, str(path), str(runs)]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        return int(re.findall(r"Collected : (\d+)", log)[0])

    return count(2) - count(1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scan", help="the example `scan` of forq-value")
    parser.add_argument("simdjson", help="the program built from simdjson.cpp")
    parser.add_argument("files", type=Path, nargs="*")
    options = parser.parse_args()
    readers = {
        "forq": [options.scan, "best"],
        "forq AVX2": [options.scan, "narrow"],
        "DOM": [options.simdjson, "dom"],
        "On-Demand": [options.simdjson, "on-demand"],
    }
    counted = ["forq AVX2", "DOM"] if shutil.which("valgrind") else []
    print(f"{'':24}{'GB/s':<{12 * len(readers)}}instructions per byte")
    print(f"{'':16}", *(f"{name:>11}" for name in [*readers, *counted]))
    is_ahead = True
    with tempfile.TemporaryDirectory() as folder:
        pairs = [(path, path) for path in options.files]
        for kind, record in KINDS.items():
            sample = write_kind(Path(folder, f"{kind}.sample"), record, COUNTED_BYTES)
            pairs.append((write_kind(Path(folder, kind), record, KIND_BYTES), sample))
        for path, sample in pairs:
            speeds = {name: path.stat().st_size / seconds(reader, path) / 1e9 for name, reader in readers.items()}
            counts = [instructions(readers[name], sample) / sample.stat().st_size for name in counted]
            print(f"{path.name:16.16}", *(f"{figure:11.2f}" for figure in [*speeds.values(), *counts]), flush=True)
            is_ahead &= speeds["forq"] > speeds["DOM"]
    return 0 if is_ahead else 1


if __name__ == "__main__":
    sys.exit(main())
