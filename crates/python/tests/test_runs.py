"""What the package has in common with the command: threads, large inputs, writers, and variables for each run."""

import gc
import json
import os
import subprocess
import sys
import weakref
from pathlib import Path
from typing import Any

import forq
import pytest

ROWS = [{"id": number, "name": f"user number {number}"} for number in range(100_000)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder: Path = tmp_path_factory.mktemp("inputs")
    (folder / "rows.json").write_text(json.dumps({"rows": ROWS}, indent=1))
    (folder / "rows.jsonl").write_text("".join(json.dumps(row) + "\n" for row in ROWS))
    return folder


@pytest.mark.parametrize("threads", [1, 3])
def test_threads_change_no_result(folder: Path, threads: int) -> None:
    picked = "select(.id % 30000 == 7)"
    expected = ROWS[7::30_000]
    assert forq.compile(picked).input_file(folder / "rows.jsonl", threads=threads).all() == expected
    assert forq.compile(f".rows[] | {picked}").input_file(folder / "rows.json", threads=threads).all() == expected
    slurped = forq.compile(f"map({picked})").input_file(folder / "rows.jsonl", slurp=True, threads=threads)
    assert slurped.first() == expected


def test_an_error_comes_in_its_turn_on_any_thread(folder: Path) -> None:
    program = forq.compile("if .id == 70000 then error elif .id > 69998 and .id < 70002 then .id else empty end")
    results = iter(program.input_file(folder / "rows.jsonl", threads=3))
    assert next(results) == 69999
    with pytest.raises(ValueError, match="user number 70000"):
        next(results)
    assert list(results) == [70001]


def test_functions_are_called_in_order_whatever_the_threads(folder: Path) -> None:
    seen: list[int] = []
    program = forq.compile("first(.rows[].id | note | select(. == 50000))", functions={"note/0": note_in(seen)})
    assert program.input_file(folder / "rows.json", threads=3).all() == [50000]
    assert seen == list(range(50001))


def note_in(seen: list[int]) -> Any:
    def note(number: int) -> int:
        seen.append(number)
        return number

    return note


def test_a_file_that_changes_during_a_run_is_an_error(tmp_path: Path) -> None:
    path = tmp_path / "rows.json"
    # A file of up to 16 MB would be read only once.
    path.write_text(json.dumps({"rows": ["x" * 100] * 200_000}))
    results = iter(forq.compile("(.rows | length), .rows[-9:]").input_file(path))
    assert next(results) == 200_000
    path.write_text("{}")
    with pytest.raises(ValueError, match="changed while it was being read"):
        next(results)


def test_variables_change_without_compiling() -> None:
    program = forq.compile("[$a, $b]", args={"a": 1, "b": 2})
    assert program.with_args({"b": [3]}).input_value(None).first() == [1, [3]]
    assert program.input_value(None).first() == [1, 2]
    with pytest.raises(ValueError, match=r"\$c was not"):
        program.with_args({"c": 1})


def test_a_cycle_through_a_program_with_other_variables_is_collected() -> None:
    class Owner:
        def __init__(self) -> None:
            self.program = forq.compile("f", args={"a": 1}, functions={"f/0": self.f}).with_args({"a": 2})

        def f(self, value: Any) -> Any:
            return value

    owner = Owner()
    gc.collect()
    assert owner.program.input_value(4).first() == 4
    reference = weakref.ref(owner)
    del owner
    gc.collect()
    assert reference() is None


def test_every_writer() -> None:
    rows = forq.compile(".").input_values([{"a": 1}, {"a": "x"}])
    assert rows.dump("csv") == "a\n1\nx\n"
    assert rows.dump("yaml") == "a: 1\n---\na: x\n"
    assert rows.dump("table") == "a\n1\nx\n"
    assert rows.dump("cbor") == b"\xa1aa\x01\xa1aaax"
    assert rows.all() == [{"a": 1}, {"a": "x"}]
    with pytest.raises(ValueError, match="second value"):
        rows.dump("toml")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.parametrize("options", ["format='yaml'", "threads=2"])
def test_an_iterator_fails_after_a_fork_rather_than_hangs(options: str) -> None:
    script = f"""
import os, forq
record = "--- 1\\n" if "yaml" in "{options}" else "1 "
results = iter(forq.compile(".").input_text(record * 900_000, {options}))
next(results)
if os.fork() == 0:
    try:
        sum(results)
    except (ValueError, RuntimeError) as error:
        os._exit(0 if "fork" in str(error) else 1)
    os._exit(2)
assert os.wait()[1] == 0
assert sum(results) == 899_999
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=200)
