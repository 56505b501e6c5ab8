"""What forq has beyond the `jq` package."""

import gc
import gzip
import os
import threading
import time
import types
import weakref
from pathlib import Path
from typing import Any

import forq
import pytest


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.ndjson", b'{"id": "x"}\n'),
        ("a.json.gz", gzip.compress(b'{"id": "x"}')),
        ("a.yml", b"id: x\n"),
        ("a.toml", b'id = "x"\n'),
        ("a.csv.gz", gzip.compress(b"id,n\nx,1\n")),
        ("a.xml", b"<id>x</id>"),
        ("a.cbor", b"\xa1\x62id\x61x"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_extension_gives_the_format(name: str, content: bytes, tmp_path: Path) -> None:
    path = tmp_path / name
    path.write_bytes(content)
    assert forq.compile(".id").input_file(path).all() == ["x"]
    assert forq.compile("map(.id)").input_file(os.fsencode(path), slurp=True).all() == [["x"]]


def test_bytes_and_formats_as_text() -> None:
    assert forq.compile(".").input_text(b'"\xc3\xa9\xff" 1').all() == ["é\ufffd", 1]
    assert forq.compile(".").input_text(bytearray(b"[]")).all() == [[]]
    assert forq.compile(".a").input_text("a: 1\n---\na: 2\n", format="yaml").all() == [1, 2]
    with pytest.raises(ValueError, match="parse error: <input>: line 1"):
        forq.compile(".").input_text("a = ", format="toml").all()


def test_bad_files(tmp_path: Path) -> None:
    program = forq.compile(".")
    with pytest.raises(FileNotFoundError) as missing:
        program.input_file(tmp_path / "missing")
    assert missing.value.filename == str(tmp_path / "missing")
    with pytest.raises(IsADirectoryError):
        program.input_file(tmp_path).all()
    with pytest.raises(ValueError, match="unknown format 'ini'"):
        program.input_file(__file__, format="ini")


def test_a_file_is_read_only_as_far_as_needed(tmp_path: Path) -> None:
    path = tmp_path / "endless"
    os.mkfifo(path)

    def write_until_closed() -> None:
        with open(path, "wb", buffering=0) as pipe, pytest.raises(BrokenPipeError):
            while True:
                pipe.write(b'{"id": 7}\n' * 1000)

    writer = threading.Thread(target=write_until_closed, daemon=True)
    writer.start()
    assert forq.compile(".id").input_file(path).first() == 7
    writer.join()


def test_a_slow_pipe_gives_each_value_as_it_comes(tmp_path: Path) -> None:
    path = tmp_path / "pipe"
    os.mkfifo(path)
    with open(path, "r+b", buffering=0) as pipe:
        results = iter(forq.compile(".").input_file(path))
        for number in range(3):
            pipe.write(b"%d\n" % number)
            assert next(results) == number


def test_functions_have_the_arities_of_their_signatures() -> None:
    def pad(text: str, width: int = 3, fill: str = "0") -> str:
        return text.rjust(width, fill)

    functions: dict[str, Any] = {"pad": pad, "length": lambda _: "mine", "pack/2": lambda *all: all}
    program = forq.compile('pad, pad(2), pad(4; "-"), length, pack(1; {})', functions=functions)
    assert program.input("7").all() == ["007", "07", "---7", "mine", ["7", 1, {}]]
    with pytest.raises(ValueError, match="pack/1 is not defined"):
        forq.compile("pack(1)", functions=functions)


def test_exceptions_of_functions() -> None:
    def run(program: str, function: Any) -> Any:
        return forq.compile(program, functions={"f": function}).input(0).first()

    def leave(_: Any) -> None:
        raise SystemExit(3)

    assert run("try f catch .", lambda n: 1 / n) == "division by zero"
    with pytest.raises(ZeroDivisionError):
        run("f", lambda n: 1 / n)
    with pytest.raises(ValueError, match="^other$"):
        run('try f catch error("other")', lambda n: 1 / n)
    with pytest.raises(TypeError, match="set is not JSON serializable"):
        run("f", lambda n: {n})
    with pytest.raises(SystemExit):
        run("try f catch 1", leave)


def test_a_function_may_run_its_own_program() -> None:
    def smaller(n: int) -> Any:
        return program.input(n - 1).first()

    program = forq.compile("if . == 0 then 1 else . * smaller end", functions={"smaller": smaller})
    assert program.input(10).first() == 3628800
    with pytest.raises(RecursionError):
        program.input(-1).first()


def test_a_cycle_through_a_function_is_collected() -> None:
    class Owner:
        def __init__(self) -> None:
            self.results = iter(forq.compile("same, same", functions={"same": self.same}).input(1))

        def same(self, value: Any) -> Any:
            return value

    owner = Owner()
    assert next(owner.results) == 1
    reference = weakref.ref(owner)
    del owner
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"dialect": "yq"}, ValueError),
        ({"timeout": 0}, ValueError),
        ({"timeout": float("nan")}, ValueError),
        ({"timeout": "1"}, TypeError),
        ({"args": [1]}, TypeError),
        ({"functions": {"a b": len}}, ValueError),
        ({"functions": {"f": 1}}, TypeError),
        ({"functions": {"f": lambda: 1}}, TypeError),
    ],
)
def test_bad_options(options: dict[str, Any], error: type[Exception]) -> None:
    with pytest.raises(error):
        forq.compile(".", **options)


def test_args_may_be_any_mapping() -> None:
    assert forq.compile("$a", types.MappingProxyType({"a": 1})).input(None).first() == 1


@pytest.mark.parametrize("dialect", ["exact-ints", "jaq"])
def test_exact_dialects_keep_every_digit(dialect: Any) -> None:
    results = forq.compile("., . * . + 1", dialect=dialect).input(-(2**64) - 1)
    assert results.all() == [-(2**64) - 1, (2**64 + 1) ** 2 + 1]
    assert results.text() == "\n".join(map(str, results.all()))


@pytest.mark.parametrize("dialect", ["exact-ints", "jaq"])
def test_integers_may_have_more_digits_than_python_would_convert(dialect: Any) -> None:
    huge = -(10**5000) - 1
    assert forq.compile(". * ., (tostring | length)", dialect=dialect).input(huge).all() == [huge**2, 5002]


def test_jaq_has_keys_of_any_type() -> None:
    assert forq.compile("{(1): 2}", dialect="jaq").input(None).first() == {1: 2}
    with pytest.raises(TypeError, match="unhashable"):
        forq.compile("{([1]): 2}", dialect="jaq").input(None).first()


@pytest.mark.parametrize("method", [forq.ProgramWithInput.all, forq.ProgramWithInput.text, list])
@pytest.mark.parametrize("endless", ["try last(repeat(1)) catch 1", "repeat(1)", "last(repeat(abs))"])
def test_timeout(endless: str, method: Any) -> None:
    program = forq.compile(f"if . then {endless} end", timeout=0.05, functions={"abs": abs})
    with pytest.raises(TimeoutError):
        method(program.input(1))
    assert program.input(None).all() == [None]


@pytest.mark.parametrize("format", ["json", "csv"])
def test_timeout_while_slurping(format: str) -> None:
    with pytest.raises(TimeoutError):
        forq.compile("length", timeout=0.005).input_text("1\n" * 20_000_000, slurp=True, format=format).first()


def test_timeout_leaves_out_the_time_between_results() -> None:
    results = iter(forq.compile("1, last(range(1000))", timeout=0.5).input(None))
    assert next(results) == 1
    time.sleep(0.6)
    assert list(results) == [999]
    assert forq.compile(".", timeout=float("inf")).input(1).all() == [1]


def test_deep_values_on_a_small_stack() -> None:
    def nested(depth: int) -> Any:
        value: Any = 1
        for _ in range(depth):
            value = [value]
        return value

    def run() -> None:
        deepest = forq.compile(".").input(nested(10_000))
        outcomes.append(forq.text(".", deepest.first()))
        too_deep = forq.compile("reduce range(1e5) as $_ (1; {a: .})").input(None)
        with pytest.raises(RecursionError):
            forq.first("1", nested(10_001))
        for call in [too_deep.first, too_deep.all, too_deep.text]:
            with pytest.raises(RecursionError):
                call()
        outcomes.append("refused")

    outcomes: list[str] = []
    usual_size = threading.stack_size(512 << 10)
    thread = threading.Thread(target=run)
    thread.start()
    threading.stack_size(usual_size)
    thread.join()
    assert outcomes == ["[" * 10_000 + "1" + "]" * 10_000, "refused"]


def test_the_garbage_collector_is_left_as_it_was() -> None:
    forq.all(".", [{}])
    assert gc.isenabled()
    gc.disable()
    try:
        forq.all(".", [{}])
        assert not gc.isenabled()
    finally:
        gc.enable()
