#!/usr/bin/env python3
"""Time joins and aggregates beside DuckDB, and check how a join grows.

    queries.py FORQ [MEGABYTES...]      (100 and 1000 by default; each needs that much room in the temporary folder)

The records have about 1 KB each. An answer counts only if both tools give it. forq must be ahead on each job, and
the aggregates may peak at 128 MB. Ten times the rows on both sides of a join may take twenty times as long.
It needs `duckdb` on the path, and GNU time for the peaks.
"""

from __future__ import annotations

import json
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from compare import gnu_time

RUNS = 3
RECORD_BYTES = 1000
MAX_PEAK_MB = 128
MAX_GROWTH = 20
USERS = 20_000
RECORDS = "read_ndjson('records.ndjson')"


@dataclass
class Job:
    name: str
    arguments: list[str]
    query: str


JOBS = [
    Job(
        "count by key",
        ["-s", "group_by(.kind) | map({kind: .[0].kind, n: length})"],
        f"select kind, count(*) n from {RECORDS} group by 1 order by 1",
    ),
    Job(
        "statistics by key",
        ["-s", "group_by(.kind) | map({kind: .[0].kind, total: (map(.ms) | add), worst: (map(.ms) | max)})"],
        f"select kind, sum(ms)::bigint total, max(ms) worst from {RECORDS} group by 1 order by 1",
    ),
    Job(
        "top ten",
        ["-s", "sort_by(.ms) | reverse | .[:10] | map({id, ms})"],
        f"select id, ms from {RECORDS} order by ms desc, id desc limit 10",
    ),
    Job(
        "distinct",
        ["-s", "[{n: (unique_by(.page.path) | length)}]"],
        f"select count(distinct page.path) n from {RECORDS}",
    ),
    Job(
        "join",
        [
            "-n",
            "--slurpfile",
            "users",
            "users.ndjson",
            "[inputs as $r | $users[] | select(.id == $r.user) | .team] | group_by(.) | map({team: .[0], n: length})",
        ],
        f"select team, count(*) n from {RECORDS} r join 'users.ndjson' u on u.id = r.user group by 1 order by 1",
    ),
    Job(
        "anti-join",
        [
            "-n",
            "--slurpfile",
            "users",
            "users.ndjson",
            "[{n: ([inputs | select(.user | IN($users[].id) | not)] | length)}]",
        ],
        f"select count(*) n from {RECORDS} r anti join 'users.ndjson' u on u.id = r.user",
    ),
]


def write_data(folder: Path, megabytes: int) -> None:
    rng = random.Random(1)
    words = ["".join(rng.choices("abcdefghijklmnop", k=rng.randint(2, 9))) for _ in range(2000)]
    details = [
        json.dumps({"note": " ".join(rng.choices(words, k=100)), "tags": [{"name": w} for w in rng.sample(words, 12)]})
        for _ in range(500)
    ]
    with (folder / "records.ndjson").open("w") as out:
        for n in range(megabytes * 10**6 // RECORD_BYTES):
            path = f"/{rng.choice(words)}/{rng.randrange(300)}"
            out.write(
                f'{{"id":{n},"kind":"{rng.choice(words[:12])}","user":{rng.randrange(2 * USERS)},'
                f'"ms":{rng.randrange(10**6)},"page":{{"path":"{path}"}},"details":{rng.choice(details)}}}\n'
            )
    users = (json.dumps({"id": n, "team": rng.choice(words[:50])}) + "\n" for n in range(USERS))
    (folder / "users.ndjson").write_text("".join(users))


def measure(command: list[str], folder: Path) -> tuple[Any, float, float]:
    """The answer, the best time in seconds, and the highest peak in MB."""
    meter = gnu_time()
    times, peaks = [], [0.0]
    for _ in range(RUNS):
        start = time.perf_counter()
        done = subprocess.run([meter, "-f", "%M", *command] if meter else command, cwd=folder, capture_output=True)
        times.append(time.perf_counter() - start)
        done.check_returncode()
        if meter:
            peaks.append(int(done.stderr.split()[-1]) / 1024)
    return json.loads(done.stdout), min(times), max(peaks)


def compare_with_duckdb(forq: str, folder: Path, megabytes: int) -> list[str]:
    write_data(folder, megabytes)
    faults = []
    for job in JOBS:
        answer, seconds, peak = measure([forq, *job.arguments, "records.ndjson"], folder)
        expected, peer_seconds, peer_peak = measure(["duckdb", "-json", "-c", job.query], folder)
        name = f"{job.name}, {megabytes} MB"
        cells = [f"{seconds * 1000:.0f} ({peak:.0f})", f"{peer_seconds * 1000:.0f} ({peer_peak:.0f})"]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        if answer != expected:
            faults.append(f"{name}: the answers differ")
        if seconds > peer_seconds:
            faults.append(f"{name}: DuckDB is ahead")
        if peak > MAX_PEAK_MB and megabytes <= 1000:
            faults.append(f"{name}: over {MAX_PEAK_MB} MB")
    return faults


def check_growth(forq: str, folder: Path) -> list[str]:
    join = "[.users[] as $u | .sales[] | select(.user == $u.id) | .cents] | add"
    faults = []
    previous = None
    for rows in [10**4, 10**5, 10**6]:
        buyers = random.Random(1).sample(range(rows), rows)
        tables = {"users": [{"id": n} for n in range(rows)], "sales": [{"user": n, "cents": 1} for n in buyers]}
        (folder / "tables.json").write_text(json.dumps(tables))
        answer, seconds, _ = measure([forq, join, "tables.json"], folder)
        print(f"a join of {rows:,} rows by {rows:,}: {seconds * 1000:.0f} ms", flush=True)
        if answer != rows or (previous and seconds > MAX_GROWTH * previous):
            faults.append(f"the join of {rows} rows is wrong or too slow")
        previous = seconds
    return faults


def main() -> int:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    forq = str(Path(sys.argv[1]).resolve())
    faults = []
    with tempfile.TemporaryDirectory() as folder:
        print("| ms (peak MB) | forq | DuckDB |\n| --- | ---: | ---: |")
        for megabytes in [int(word) for word in sys.argv[2:]] or [100, 1000]:
            faults += compare_with_duckdb(forq, Path(folder), megabytes)
        faults += check_growth(forq, Path(folder))
    print("\n".join(faults))
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
