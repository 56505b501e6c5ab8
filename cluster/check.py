"""Run the Spark job and the recipes of docs/cluster.md on this machine, and compare them with a plain run.

    check.py FORQ
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
SELECT = "select(.status >= 500) | {id, city}"
COUNT = "reduce inputs as {$city} ({}; .[$city] += 1)"
MERGE = "reduce (.[] | to_entries[]) as {$key, $value} ({}; .[$key] += $value)"
LOCAL_CLUSTER = [
    *("--master", "local-cluster[2,1,1024]"),
    *("--conf", "spark.driver.host=127.0.0.1"),
    *("--conf", "spark.ui.enabled=false"),
    *("--conf", "spark.master.rest.enabled=false"),
    *("--conf", "spark.task.maxFailures=1"),
    *("--conf", "spark.network.timeout=600s"),
]


def expect(name: str, holds: bool, run: subprocess.CompletedProcess[str]) -> None:
    if not holds:
        sys.exit(f"{run.stderr[-4000:]}{run.stdout[-4000:]}\nFAILED: {name} (status {run.returncode})")
    print(f"ok: {name}", flush=True)


def run(*command: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8")


def plain(*arguments: str) -> str:
    return subprocess.check_output(["forq", "-c", *arguments, "events.jsonl"], encoding="utf-8")


def write_events(path: str, bad_line: str | None = None) -> None:
    cities = ["Lisbon", "Tromsø", "東京"]
    lines = [json.dumps({"id": 2**60 + n, "status": n % 600, "city": cities[n % 7 % 3]}) for n in range(60_000)]
    if bad_line:
        lines[100] = bad_line
    Path(path).write_text("".join(f"{line}\n" for line in lines))


def check_parallel() -> None:
    page = (HERE.parent / "docs/cluster.md").read_text(encoding="utf-8").split("## GNU parallel")[1]
    select, count = (block.split("```")[0] for block in page.split("```sh")[1:3])
    for name, recipe, wanted in [("filters", select, plain(SELECT)), ("combines", count, plain("-n", COUNT))]:
        result = run("bash", "-o", "pipefail", "-c", recipe.replace("100M", "500k"))
        expect(f"parallel {name}", result.returncode == 0 and result.stdout == wanted, result)
    result = run("bash", "-c", select.replace("events.jsonl", "malformed.jsonl"))
    expect("parallel fails on malformed JSON", result.returncode != 0 and "parse error" in result.stderr, result)
    result = run("bash", "-c", select.replace("events.jsonl", "mistyped.jsonl"))
    expect("parallel fails on an error in the filter", result.returncode == 5, result)


def check_spark() -> None:
    def submit(*arguments: str, cpus: str = "1") -> subprocess.CompletedProcess[str]:
        settings = [*LOCAL_CLUSTER, "--conf", f"spark.task.cpus={cpus}"]
        return run("spark-submit", *settings, str(HERE / "spark_job.py"), "--partitions=4", *arguments)

    def parts(folder: str) -> list[str]:
        return [part.read_text(encoding="utf-8") for part in sorted(Path(folder).glob("part-*"))]

    result = submit(SELECT, "events.jsonl", "selected")
    expect("Spark filters", len(parts("selected")) >= 4 and "".join(parts("selected")) == plain(SELECT), result)
    Path("days").mkdir()
    for day in [5, 2, 7, 0, 3, 6, 1, 4]:
        Path(f"days/{day} [a,b].jsonl").write_text(f"{day}\n")
    Path("days/_SUCCESS").write_text("not JSON")
    result = submit(".", "days", "ordered", cpus="0.5")
    is_ordered = "".join(parts("ordered")).split() == list("01234567")
    expect("Spark keeps the order of a folder's files, on half a core", is_ordered, result)
    result = submit("--flags=-n", "--combine", MERGE, COUNT, "events.jsonl", "counted")
    expect("Spark combines", parts("counted") == [plain("-n", COUNT)], result)
    for name, message in [("malformed", "parse error"), ("mistyped", "Cannot index number")]:
        result = submit(SELECT, f"{name}.jsonl", name)
        # spark-submit passes the standard error of the job on as its own standard output.
        reports = [line for line in result.stdout.splitlines() if line.startswith("forq: ") and message in line]
        has_failed = result.returncode == 5 and not Path(name, "_SUCCESS").exists()
        expect(f"Spark fails on a {name} record", has_failed and bool(reports), result)
    result = submit("(numbers | stderr) // . | .id", "mistyped.jsonl", "noisy")
    expect("Spark fails on a record whose filter also writes to stderr", result.returncode == 5, result)


def main(forq: Path) -> None:
    folders = [str(forq.resolve().parent), os.path.dirname(os.path.abspath(sys.executable)), os.environ["PATH"]]
    os.environ.update(PATH=os.pathsep.join(folders), PYSPARK_PYTHON=os.path.abspath(sys.executable))
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="localhost")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_events("events.jsonl")
        write_events("malformed.jsonl", '{"id": }')
        write_events("mistyped.jsonl", "7")
        check_parallel()
        check_spark()


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
