#!/usr/bin/env python3
"""Time `forq --explore` through a pseudo-terminal, on 100 MB of logs and on an array of 500 MB."""

from __future__ import annotations

import argparse
import codecs
import fcntl
import json
import os
import pty
import re
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from dataclasses import dataclass
from pathlib import Path

import make_data

ROWS, COLUMNS = 24, 80
RUNS = 5
MAX_ECHO_MS = 30
MAX_RESULTS_MS = 100
MAX_FIRST_SCREEN_RATIO = 2
TIMEOUT_SECONDS = 60
# Keys come this many seconds apart, so that they find a filter at every stage of its work.
PAUSES = [0.0, 0.01, 0.03, 0.06, 0.1, 0.2, 0.4, 0.8]
ENDLESS_FILTERS = ["def f: f; f", "repeat(1)", "[range(1e12)]", '"x" * 1e9']
ESCAPE_OR_CHARACTER = re.compile(r"\x1b\[([0-9;?]*)([A-Za-z])|([^\x1b])")


@dataclass
class Workload:
    name: str
    path: Path
    # A key of the first record.
    first_key: str
    quick_filters: list[str]
    slow_filters: list[str]


class Session:
    """forq on a pseudo-terminal, and as much of an emulator as it needs."""

    def __init__(self, forq: str, path: Path) -> None:
        self.cells = [[" "] * COLUMNS for _ in range(ROWS)]
        self.row = self.column = 0
        self.unparsed = ""
        self.decoder = codecs.getincrementaldecoder("utf-8")()
        self.pid, self.terminal = pty.fork()
        if self.pid == 0:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("HHHH", ROWS, COLUMNS, 0, 0))
            os.execve(forq, [forq, "--explore", str(path)], {**os.environ, "TERM": "xterm"})

    def read(self, timeout: float) -> None:
        if not select.select([self.terminal], [], [], timeout)[0]:
            return
        text = self.unparsed + self.decoder.decode(os.read(self.terminal, 1 << 16))
        offset = 0
        while match := ESCAPE_OR_CHARACTER.match(text, offset):
            offset = match.end()
            parameters, command, character = match.groups()
            if command == "H":
                self.row, self.column = (int(number) - 1 for number in parameters.split(";"))
            elif character and self.column < COLUMNS:
                self.cells[self.row][self.column] = character
                self.column += 1
        self.unparsed = text[offset:]

    def wait_for(self, text: str) -> None:
        deadline = time.perf_counter() + TIMEOUT_SECONDS
        while text not in (screen := "".join("".join(row).rstrip() + "\n" for row in self.cells)):
            if time.perf_counter() > deadline:
                sys.exit(f"{text!r} is not on the screen:\n{screen}")
            self.read(1)

    def pause(self, seconds: float) -> None:
        end = time.perf_counter() + seconds
        while (left := end - time.perf_counter()) > 0:
            self.read(left)

    def press(self, keys: str, expected: str) -> float:
        """The milliseconds until the screen has the expected text."""
        start = time.perf_counter()
        os.write(self.terminal, keys.encode())
        self.wait_for(expected)
        return (time.perf_counter() - start) * 1000

    def set_filter(self, text: str, expected: str) -> float:
        return self.press(f"\x15\x1b[200~{text}\x1b[201~", expected)

    def quit(self) -> None:
        os.write(self.terminal, b"\x03")
        while os.waitpid(self.pid, os.WNOHANG)[0] == 0:
            try:
                self.read(0.01)
            except OSError:
                time.sleep(0.01)
        os.close(self.terminal)


def make_workloads(folder: Path) -> list[Workload]:
    logs = "".join(json.dumps(make_data.log(n), separators=(",", ":")) + "\n" for n in range(20_000))
    users = ",".join(json.dumps(make_data.user(n), separators=(",", ":")) for n in range(20_000))
    logs_path = folder / "logs.ndjson"
    logs_path.write_text(logs * round(100e6 / len(logs)))
    array_path = folder / "users.json"
    with array_path.open("w") as out:
        out.write("[" + users)
        for _ in range(round(500e6 / len(users)) - 1):
            out.write("," + users)
        out.write("]\n")
    return [
        Workload(
            "100 MB of logs",
            logs_path,
            '"time"',
            [".path", 'select(.level == "error") | .msg'],
            ["select(.status == 0)", "[inputs] | sort_by(.ms)"],
        ),
        Workload(
            "500 MB array",
            array_path,
            '"id"',
            [".[1000].email", ".[].name", ".[] | select(.age > 80) | .email"],
            [".[] | select(.age == 0)", "sort_by(.name)", "tojson"],
        ),
    ]


def time_empty(forq: str, workload: Workload) -> float:
    start = time.perf_counter()
    subprocess.run([forq, "--no-progress", "empty", workload.path], check=True)
    return (time.perf_counter() - start) * 1000


def time_first_screen(forq: str, workload: Workload) -> float:
    start = time.perf_counter()
    session = Session(forq, workload.path)
    session.wait_for(workload.first_key)
    elapsed = (time.perf_counter() - start) * 1000
    session.quit()
    return elapsed


def time_results(forq: str, workload: Workload, text: str) -> list[float]:
    """From a filter to the last of its results that the screen has room for."""
    plain = subprocess.run([forq, "-n", f"limit({ROWS - 5}; inputs | {text})", workload.path], capture_output=True)
    last_row = plain.stdout.decode().splitlines()[-1][: COLUMNS // 2]
    session = Session(forq, workload.path)
    session.wait_for(workload.first_key)
    times = []
    for _ in range(RUNS):
        session.set_filter("6 * 7", "› 42\n")
        times.append(session.set_filter(text, last_row))
    session.quit()
    return times


def time_echoes(forq: str, workload: Workload, text: str) -> list[float]:
    """Each key adds to a comment, and so starts the filter again."""
    session = Session(forq, workload.path)
    session.wait_for(workload.first_key)
    text += " #"
    session.set_filter(text, text)
    times = []
    for pause in PAUSES * 2:
        session.pause(pause)
        text += "x"
        times.append(session.press("x", text))
    session.quit()
    return times


def report(what: str, times: list[float], limit: float) -> bool:
    is_met = max(times) <= limit
    figures = f"{statistics.median(times):7.1f} {max(times):7.1f} {limit:7.0f}"
    print(f"  {what:<48} {figures}{'' if is_met else '  MISSED'}", flush=True)
    return is_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forq", type=os.path.abspath)
    forq = parser.parse_args().forq
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        for workload in make_workloads(Path(folder)):
            print(f"{workload.name + ', in ms':<50}  median   worst   limit")
            pairs = [(time_empty(forq, workload), time_first_screen(forq, workload)) for _ in range(RUNS)]
            empty = statistics.median(empty for empty, _ in pairs)
            what = f"first screen (`forq empty` takes {empty:.0f})"
            verdicts.append(report(what, [first for _, first in pairs], MAX_FIRST_SCREEN_RATIO * empty))
            for text in workload.quick_filters:
                verdicts.append(report(f"results of {text}", time_results(forq, workload, text), MAX_RESULTS_MS))
            for text in workload.slow_filters + ENDLESS_FILTERS:
                verdicts.append(report(f"echo during {text}", time_echoes(forq, workload, text), MAX_ECHO_MS))
    sys.exit(0 if all(verdicts) else "some targets were missed")


if __name__ == "__main__":
    main()
