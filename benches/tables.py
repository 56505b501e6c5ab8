#!/usr/bin/env python3
"""Time forq beside DuckDB, Miller and jaq on reading, filtering and writing CSV. Missing peers are left out."""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import time
from pathlib import Path

RUNS = 3


def workloads(forq: str, csv: Path, ndjson: Path) -> dict[str, dict[str, list[str]]]:
    table = f"read_csv('{csv}', all_varchar = true)"

    def duckdb(query: str, options: str) -> list[str]:
        return ["duckdb", "-c", f"copy ({query}) to '/dev/stdout' ({options})"]

    return {
        "read": {
            "forq": [forq, "-c", ".", str(csv)],
            "duckdb": duckdb(f"from {table}", "format json"),
            "mlr": ["mlr", "-S", "--icsv", "--ojsonl", "cat", str(csv)],
            "jaq": ["jaq", "-c", "--from", "csv", ".", str(csv)],
        },
        "filter": {
            "forq": [forq, "-r", 'select(.status == "500").path', str(csv)],
            "duckdb": duckdb(f"select path from {table} where status = '500'", "format csv, header false"),
            "mlr": ["mlr", "--icsv", "--onidx", "filter", "$status == 500", "then", "cut", "-f", "path", str(csv)],
            "jaq": ["jaq", "-r", "--from", "csv", "select(.[3] == 500)[6]", str(csv)],
        },
        "write": {
            "forq": [forq, "--to", "csv", ".", str(ndjson)],
            "duckdb": duckdb(f"from read_ndjson('{ndjson}')", "format csv"),
            "mlr": ["mlr", "--ijsonl", "--ocsv", "cat", str(ndjson)],
            "jaq": ["jaq", "--to", "csv", "[.[]]", str(ndjson)],
        },
    }


def milliseconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return (time.perf_counter() - start) * 1000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("forq")
    parser.add_argument("data", type=Path, help="the folder with the benchmark's logs.csv and logs.ndjson")
    options = parser.parse_args()
    is_ahead = True
    for name, commands in workloads(options.forq, options.data / "logs.csv", options.data / "logs.ndjson").items():
        present = {tool: command for tool, command in commands.items() if shutil.which(command[0])}
        # The tools take turns, so that a busy moment does not fall on one of them.
        rounds = [{tool: milliseconds(command) for tool, command in present.items()} for _ in range(RUNS)]
        best = {tool: min(times[tool] for times in rounds) for tool in present}
        print(f"{name:8}" + "".join(f"{tool:>8} {took:6.0f} ms" for tool, took in best.items()), flush=True)
        is_ahead &= best["forq"] == min(best.values())
    return 0 if is_ahead else 1


if __name__ == "__main__":
    sys.exit(main())
