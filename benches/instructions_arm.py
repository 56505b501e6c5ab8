#!/usr/bin/env python3
"""Count the instructions of `records/field` in two builds for 64-bit ARM: instructions_arm.py NEON PORTABLE

An emulator's times mean nothing, but QEMU can log each instruction that it runs. Each build filters the first 100 and
the first 500 records of the benchmark's events. The difference leaves out start-up. This fails unless the NEON build
takes at most half the instructions of the portable one.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import make_data

QEMU = "qemu-aarch64"
FEW_RECORDS = 100
MANY_RECORDS = 500
MAX_SHARE = 0.5


def count(forq: str, args: list[str]) -> int:
    usage = subprocess.run([QEMU, "-h"], capture_output=True, text=True).stdout
    one_by_one = "-one-insn-per-tb" if "-one-insn-per-tb" in usage else "-singlestep"
    command = [QEMU, one_by_one, "-d", "exec,nochain", forq, "--threads", "1", *args]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as qemu:
        assert qemu.stderr is not None
        instructions = sum(line.startswith(b"Trace") for line in qemu.stderr)
    if qemu.returncode != 0:
        sys.exit(f"{forq} failed under {QEMU}")
    return instructions


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    lines = (Path(__file__).parent / "workloads.jsonl").read_text().splitlines()
    workload = next(workload for workload in map(json.loads, lines) if workload["id"] == "records/field")
    args = workload["args"][:-1]
    records = list(make_data.lines(make_data.event, MANY_RECORDS))
    with tempfile.TemporaryDirectory() as folder:
        few = Path(folder, "few.ndjson")
        many = Path(folder, "many.ndjson")
        few.write_text("".join(records[:FEW_RECORDS]), encoding="utf-8")
        many.write_text("".join(records), encoding="utf-8")
        size = many.stat().st_size - few.stat().st_size
        neon, portable = (count(forq, [*args, str(many)]) - count(forq, [*args, str(few)]) for forq in sys.argv[1:])
    print(f"instructions for each byte: NEON {neon / size:.2f}, portable {portable / size:.2f}")
    print(f"NEON takes {neon / portable:.0%} of the portable build's")
    return 0 if neon <= MAX_SHARE * portable else 1


if __name__ == "__main__":
    sys.exit(main())
