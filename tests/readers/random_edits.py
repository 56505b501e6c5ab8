"""Makes random edits of generated files, and asks other programs' readers whether each says what the filter meant.

    random_edits.py FORQ [COUNT [SEED [EXTENSION]]]

The files named .yml get copies and merges. Needs Python 3.11 and PyYAML. A refusal counts as a failure.
"""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random

from copies import copy_trial
from documents import xml_trial
from spreadsheets import csv_trial
from trees import toml_trial, yaml_trial
from trial import Trial

FORMATS = [("yaml", yaml_trial), ("toml", toml_trial), ("xml", xml_trial), ("csv", csv_trial), ("yml", copy_trial)]
MOST_SHOWN = 3


def run(forq: str, trial: Trial, file: Path) -> tuple[str, str]:
    """The verdict, and what to show of a failure."""
    file.write_bytes(trial.contents)
    for name, contents in trial.other_files.items():
        file.with_name(name).write_bytes(contents)
    command = [str(Path(forq).resolve()), "-i", *trial.options, trial.filter, str(file)]
    result = subprocess.run(command, capture_output=True, text=True, cwd=file.parent, timeout=60)
    edited = file.read_bytes()
    if result.returncode != 0:
        return "failed", result.stderr
    try:
        found = trial.read(edited)
    except Exception as error:  # Each reader has errors of its own.
        return "failed", f"after  {edited!r}\n{error}"
    if found != trial.wanted:
        return "failed", f"after  {edited!r}\nwanted {trial.wanted!r}\nfound  {found!r}"
    return "right", ""


def main(forq: str, count: str = "10000", first_seed: str = "0", only: str = "") -> int:
    formats = [(name, generate) for name, generate in FORMATS if only in ("", name)]
    verdicts: dict[str, Counter[str]] = {name: Counter() for name, _ in formats}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(first_seed), int(first_seed) + int(count)):
            name, generate = formats[seed % len(formats)]
            trial = generate(Random(seed))
            verdict, details = run(forq, trial, Path(folder, f"file.{name}"))
            verdicts[name][verdict] += 1
            if verdict == "failed" and verdicts[name][verdict] <= MOST_SHOWN:
                print(f"seed {seed}: {trial.options} {trial.filter}\nbefore {trial.contents!r}\n{details}\n")
    for name, counts in verdicts.items():
        print(f"{name}: {counts['right']} right, {counts['failed']} failed")
    return int(any(counts["failed"] for counts in verdicts.values()))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
