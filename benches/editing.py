#!/usr/bin/env python3
"""Check that an edit takes time and memory in line with the file, and that a stream takes constant memory."""

from __future__ import annotations

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

MAX_RATIO = 15
MAX_STREAM_GROWTH_MB = 16
# For each extension: what comes before the items, an item, and what comes after them.
FILES: dict[str, tuple[str, Callable[[int], str], str]] = {
    "yaml": ("l:\n", lambda n: f"  # about {n}\n  - name: item{n} # note\n    n: {n}\n", ""),
    "toml": ("", lambda n: f'# about {n}\n[[l]]\nname = "item{n}" # note\nn = {n}\n\n', ""),
    "jsonc": ('{"l": [\n', lambda n: f'  {{"name": "item{n}", "n": {n}}}, // note\n', "]}\n"),
    "ndjson": ("", lambda n: f'{{"name": "item\\u00e9{n}", "n": {n}}}\n', ""),
    "csv": ("name,n\n", lambda n: f'"item{n}",{n}\n', ""),
}
CHANGES = {
    "one": ".l[0].n = -1",
    "all": ".l[].n += 1",
    "sort": ".l |= sort_by(.name)",
    "reverse": ".l |= reverse",
    "wrap": "{all: (.l |= map(select(.n % 2 == 0)))}",
}
STREAMS = ("ndjson", "csv")
STREAM_FACTOR = 30


def measure(forq: str, kind: str, program: str, size: int) -> tuple[float, float]:
    """The least processor time of three runs, in seconds, and the peak memory in MB."""
    before, item, after = FILES[kind]
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"a.{kind}")
        for _ in range(3):
            with file.open("w") as out:
                out.write(before)
                out.writelines(map(item, range(size)))
                out.write(after)
            _, status, usage = os.wait4(subprocess.Popen([forq, "-i", program, file]).pid, 0)
            if status:
                sys.exit(f"failed at size {size}: {program}")
            runs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return min(runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forq")
    parser.add_argument("--only", default="", help="run the cases whose name matches this regex")
    parser.add_argument("--size", type=int, default=10_000, help="n")
    options = parser.parse_args()
    print(f"{'ms (peak MB)':24}{'n':>15}{'10n':>15}    ratio")
    failed = []
    for kind in FILES:
        is_stream = kind in STREAMS
        for change, program in ({"all": '.n = "x"'} if is_stream else CHANGES).items():
            name = f"{kind}/{change}"
            if not re.search(options.only, name):
                continue
            size = options.size * (STREAM_FACTOR if is_stream else 1)
            small, large = (measure(options.forq, kind, program, size * factor) for factor in (1, 10))
            ratio = large[0] / small[0]
            cells = "".join(f"{f'{seconds * 1000:.0f} ({peak:.0f})':>15}" for seconds, peak in (small, large))
            print(f"{name:24}{cells}{ratio:9.1f}", flush=True)
            most_memory = small[1] + MAX_STREAM_GROWTH_MB if is_stream else small[1] * MAX_RATIO
            if ratio > MAX_RATIO or large[1] > most_memory:
                failed.append(name)
    print(f"grew too fast: {' '.join(failed)}" if failed else "all cases are linear")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
