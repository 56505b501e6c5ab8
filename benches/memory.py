#!/usr/bin/env python3
"""Check that large inputs take little memory.

    memory.py FORQ [GIGABYTES...]       (1 and 5 by default; each needs that much room in the temporary folder, twice)

A run on a file may peak at 64 MB plus twice what its filter keeps, and one on a pipe or a gzip file at 256 MB.
A --slurpfile must exist once: 16 threads may take 128 MB more than one.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROWS_PER_BLOCK = 10_000
FILE_MB = 64
STREAM_MB = 256
THREADS_MB = 128
# What an array takes for a number.
VALUE_BYTES = 16


@dataclass
class Case:
    shape: str
    arguments: list[str]
    # The last line of output, given the number of rows.
    answer: str
    kept_bytes_per_row: float = 0


def cases(rows: int) -> list[Case]:
    blocks = rows // ROWS_PER_BLOCK
    total = str(blocks * sum(range(ROWS_PER_BLOCK)))
    last = str(ROWS_PER_BLOCK - 1)
    return [
        Case("array", ["length"], str(rows)),
        Case("array", [".[-1].x"], last),
        Case("array", ["map(.x) | add"], total, VALUE_BYTES),
        Case("array", ["reduce .[] as $row (0; . + $row.x)"], total),
        Case("nested", [".n as $n | .rows[] | select(.x >= $n) | .x"], last),
        Case("lines", ["-s", "map(select(.x % 100 == 0)) | length"], str(rows // 100), len(row(0)) / 100),
        Case("object", [f".[] | select(.x == {last}) | .x"], last),
    ]


def row(x: int) -> str:
    return json.dumps({"x": x, "name": f"row number {x}", "tags": ["a", "b"], "note": "filler " * 20})


def text(shape: str, blocks: int) -> Iterator[bytes]:
    rows = [row(x) for x in range(ROWS_PER_BLOCK)]
    if shape == "object":
        rows = [f'"@-{x}":{value}' for x, value in enumerate(rows)]
    brackets = {"array": ("[", "]"), "nested": ('{"n":9000,"rows":[', "]}"), "object": ("{", "}"), "lines": ("", "\n")}
    separator = "\n" if shape == "lines" else ","
    block = separator.join(rows).encode()
    yield brackets[shape][0].encode()
    for number in range(blocks):
        yield separator.encode() if number else b""
        yield block.replace(b"@", str(number).encode()) if shape == "object" else block
    yield brackets[shape][1].encode()


def measure(command: list[str], piped: Path | None = None) -> tuple[str, float, float]:
    """The last line of output, the peak in MB, and the seconds."""
    start = time.perf_counter()
    feeder = subprocess.Popen(["cat", piped], stdout=subprocess.PIPE) if piped else None
    with tempfile.TemporaryFile() as out:
        child = subprocess.Popen(command, stdin=feeder.stdout if feeder else subprocess.DEVNULL, stdout=out)
        _, _, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        if feeder:
            feeder.kill()
            feeder.communicate()
        out.seek(max(0, out.seek(0, os.SEEK_END) - 100))
        return "".join(out.read().decode().splitlines()[-1:]), usage.ru_maxrss / 1024, seconds


def check(name: str, command: list[str], answer: str, allowed_mb: float, piped: Path | None = None) -> bool:
    found, peak_mb, seconds = measure(command, piped)
    verdict = "WRONG" if found != answer else "TOO MUCH" if peak_mb > allowed_mb else ""
    print(f"{name:70} {peak_mb:6.0f} MB of {allowed_mb:4.0f} {seconds:6.1f} s {verdict}", flush=True)
    return not verdict


def check_size(forq: str, gigabytes: float, folder: Path) -> bool:
    blocks = round(gigabytes * 1e9 / (len(row(ROWS_PER_BLOCK // 2)) * ROWS_PER_BLOCK))
    rows = blocks * ROWS_PER_BLOCK
    path, archive = folder / "input.json", folder / "input.json.gz"
    passes = True
    for shape in ["array", "nested", "lines", "object"]:
        with open(path, "wb") as file:
            file.writelines(text(shape, blocks))
        for case in (case for case in cases(rows) if case.shape == shape):
            name = f"{gigabytes:g} GB {shape}: {' '.join(case.arguments)}"
            kept_mb = 2 * case.kept_bytes_per_row * rows / 2**20
            passes &= check(name, [forq, *case.arguments, str(path)], case.answer, FILE_MB + kept_mb)
        case = next(case for case in cases(rows) if case.shape == shape)
        name = f"{gigabytes:g} GB {shape} from a pipe: {' '.join(case.arguments)}"
        passes &= check(name, [forq, *case.arguments], case.answer, STREAM_MB, path)
    packer = zlib.compressobj(1, wbits=31)
    with open(archive, "wb") as file:
        file.writelines(packer.compress(part) for part in text("array", blocks))
        file.write(packer.flush())
    last = str(ROWS_PER_BLOCK - 1)
    name = f"{gigabytes:g} GB array from gzip: .[-1].x"
    return passes & check(name, [forq, ".[-1].x", str(archive)], last, STREAM_MB)


def check_threads(forq: str, folder: Path) -> bool:
    table, keys = folder / "table.json", folder / "keys.json"
    with open(table, "wb") as file:
        file.writelines(text("object", 12))
    with open(keys, "w", encoding="utf-8") as lines:
        lines.writelines(f'"{n % 12}-{n % ROWS_PER_BLOCK}"\n' for n in range(5_000_000))
    arguments = ["--slurpfile", "table", str(table), "$table[0][.].x", str(keys)]
    _, alone_mb, _ = measure([forq, "--threads", "1", *arguments])
    name = f"a {table.stat().st_size / 1e6:.0f} MB --slurpfile on 16 threads ({alone_mb:.0f} MB on one)"
    return check(name, [forq, "--threads", "16", *arguments], str(ROWS_PER_BLOCK - 1), alone_mb + THREADS_MB)


def main(forq: str, sizes: list[float]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        results = [check_threads(forq, Path(folder))]
        results += [check_size(forq, gigabytes, Path(folder)) for gigabytes in sizes]
    return 0 if all(results) else 1


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], [float(size) for size in sys.argv[2:]] or [1, 5]))
