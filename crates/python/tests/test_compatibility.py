"""The same calls to forq and to PyPI's `jq` package give the same results and the same exceptions."""

import collections
import decimal
import enum
import json
import math
import random
import struct
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import forq
import jq
import pytest

SEEDS = range(10)


def outcome(call: Callable[[Any], Any], package: Any) -> str:
    """A `repr` tells 1 from 1.0 and True, and shows the order of keys."""
    try:
        return repr(call(package))
    except Exception as error:
        return f"raised {error!r}"


def assert_same(call: Callable[..., Any], *arguments: Any) -> None:
    expected, found = (outcome(lambda package: call(package, *arguments), each) for each in (jq, forq))
    assert found == expected, arguments


def until_error(results: Any) -> list[Any]:
    seen = []
    try:
        for result in results:
            seen.append(result)
    except ValueError as error:
        # Keeping the exception would put the iterator in a cycle, and the `jq` package crashes when that is collected.
        seen.append(repr(error))
    return seen


class Level(enum.IntEnum):
    LOW = 1
    HUGE = 2**70


class Colour(str, enum.Enum):  # noqa: UP042
    RED = "red"


class Metres(float):
    def __repr__(self) -> str:
        return "metres"


class Renamed(dict[str, int]):
    def items(self) -> Any:
        return [("other", 1)]


class Replaced(list[int]):
    def __iter__(self) -> Iterator[int]:
        return iter([9])


def reordered() -> Any:
    ordered = collections.OrderedDict(a=1, b=2)
    ordered.move_to_end("a")
    return ordered


def cycle(length: int) -> Any:
    start: list[Any] = []
    value: Any = start
    for _ in range(length):
        value = {"next": value}
    start += [1, value]
    return [[[start]]]


VALUES: list[Any] = [
    *[None, True, False, 0, -1, 2**31, 2**53 + 1, 2**63 - 1, -(2**63), 2**64, 10**40, 10**400],
    *[0.0, -0.0, 1.0, 0.1, 1e-4, 1e-5, 1.5e-5, 1e-7, 1e15, 1e16, 1e22, 1.5e300, 5e-324, 2.0**-25],
    *[math.nan, math.inf, -math.inf, "", 'é😀\x7f\x00\n\u2028"\\', "a\udc00b", "\ud83d\ude00"],
    *[(), (1, (2,)), [[]] * 3, Level.LOW, Level.HUGE, Colour.RED, Metres(2.5), Renamed(a=1), Renamed(), Replaced([1])],
    *[reordered(), collections.Counter("aab"), {1: 1, "1": 2, "a": 3}, {2**70: 1, Level.LOW: 2, Colour.RED: 3}],
    {2.5: 1, None: 2, True: 3, False: 4, math.nan: 5, -math.inf: 6, 1e-7: 7, 1e16: 8, Metres(3): 9, "\udc00": 10},
    *[{(1,): 1}, {b"a": 1}, {1}, b"a", decimal.Decimal(1), collections.UserDict(), [object], cycle(0), cycle(7)],
]


@pytest.mark.parametrize("index", range(len(VALUES)))
@pytest.mark.parametrize("program", [".", "tojson", "error", "-.", ". + 1"])
def test_values(program: str, index: int) -> None:
    assert_same(lambda jq: jq.compile(program).input_value(VALUES[index]).all())
    assert_same(lambda jq: jq.compile(program).input_value(VALUES[index]).text())
    assert_same(lambda jq: jq.compile(f"$x | {program}", args={"x": VALUES[index]}).input(None).first())


@pytest.mark.parametrize("program", [".", "tojson", "error", "-.", ". + 1"])
def test_huge_integers_are_as_in_jq_without_the_limit_on_digits(program: str) -> None:
    def call(package: Any) -> Any:
        return package.compile(program).input_value(10**5000).all()

    found = outcome(call, forq)
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        assert found == outcome(call, jq)
    finally:
        sys.set_int_max_str_digits(limit)


TEXTS = [
    *["", " \n", "1 2\n3", "1 x", "1 2 } 3", "[1,\n2,]", '{"a":', "!!", "\ufeff1", "\x1e1\n", '"\ud800"'],
    *["1\x002", '"a\x00b" 1', "1\x00\x00", '"\\ud800"', '"\\udc00"', '{"a":1,"b":2,"a":3}', "[" * 10_001],
    "nan Infinity -Infinity 1e1000 -0 -0.0 1.0 1.10 1e2 100000000000000000001 9007199254740993 1e-400",
    "[1]\n" * 200_000 + "[}",
]


@pytest.mark.parametrize("index", range(len(TEXTS)))
@pytest.mark.parametrize("slurp", [False, True])
def test_texts(index: int, slurp: bool) -> None:
    assert_same(lambda jq: until_error(jq.compile(".").input_text(TEXTS[index], slurp=slurp)))
    assert_same(lambda jq: jq.compile(".").input_text(TEXTS[index], slurp=slurp).text())


PROGRAMS = [
    *["", "!", ".a |", "foo | bar", "$x", "$ARGS", "1 +\n foo", "break $x", 'import "a" as a; .'],
    *["empty", "1, error, 2", "1, halt, 2", "1, halt_error, 2", "input", "[inputs]", "input_filename", "$__loc__"],
    *["get_search_list", "1\0 + 2", '"\ud800"'],
    *["debug, stderr", "env | type", 'error("a\\u0000b")', "error(null)", "error({a: [1.0, nan]})", ".a", '"é\'"'],
]


@pytest.mark.parametrize("program", PROGRAMS)
def test_programs(program: str) -> None:
    assert_same(lambda jq: until_error(jq.compile(program).input_text("5 6")))
    assert_same(lambda jq: jq.compile(program).input_values([5, 6]).first())
    assert_same(lambda jq: (repr(jq.compile(program)), jq.compile(program).program_string))


def changed_after_input(jq: Any) -> Any:
    value = [1]
    results = jq.compile(".").input_value(value)
    value.append(2)
    return results.all(), results.first(), results.text()


def interleaved(jq: Any) -> Any:
    results = jq.compile(".[]").input_values(iter([[1, 2], [3]]))
    return [(outer, inner, results.first()) for outer in results for inner in results]


def exhausted(jq: Any) -> Any:
    results = iter(jq.compile(".").input_text("1 } 2"))
    return iter(results) is results, until_error(results), list(results), list(results)


CALLS: list[Callable[[Any], Any]] = [
    changed_after_input,
    interleaved,
    exhausted,
    lambda jq: jq.compile(".").input(),
    lambda jq: jq.compile(".").input(None, text="1"),
    lambda jq: jq.compile(program=".", args=None).input(value=None).all(),
    lambda jq: jq.compile(".").input_value(value=1).all(),
    lambda jq: jq.compile(".").input_values(values="ab").all(),
    lambda jq: jq.compile(".").input_values(1),
    lambda jq: jq.compile(".").input_values([]).text(),
    lambda jq: jq.compile(".").input_values([1, {2}]),
    lambda jq: jq.compile(".").input_text(text="1", slurp=1).all(),
    lambda jq: jq.compile("$a, ($ENV | type)", {"a": 1, "ENV": 2, 3: 4}).input(1).all(),
    lambda jq: jq.compile("$a", [{"name": "a", "value": 2}]).input(1).all(),
    lambda jq: [jq.first(".[]", [1, 2]), jq.all(".[]", value=[1, 2]), jq.text(program=".[]", text="[1, 2]")],
    lambda jq: next(jq.iter("1, error", None)),
    lambda jq: jq.first("."),
    lambda jq: jq.jq(".[]").transform([1, 2]),
    lambda jq: jq.jq(".[]").transform([1, 2], multiple_output=True),
    lambda jq: jq.jq(".[]").transform(text="[1, 2]", text_output=True, multiple_output=True),
    lambda jq: isinstance(jq.compile("."), jq._Program),
]


@pytest.mark.parametrize("index", range(len(CALLS)))
def test_calls(index: int) -> None:
    assert_same(CALLS[index])


@pytest.mark.parametrize("start", ['include "sums";', 'import "sums" as s; def double: s::double;', 'include "bad";'])
def test_modules(start: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    (tmp_path / "sums.jq").write_text("def double: . * 2;")
    (tmp_path / "bad.jq").write_text("def double: twice;")
    monkeypatch.chdir(tmp_path)
    assert_same(lambda jq: jq.first(f"{start} double", 2))


def random_number(rng: random.Random) -> float:
    any_bits: float = struct.unpack("d", rng.randbytes(8))[0]
    scaled = round(rng.uniform(-10, 10), rng.randrange(8)) * 10.0 ** rng.randrange(-9, 24)
    return rng.choice([any_bits, scaled, rng.randrange(-3, 4), rng.randrange(-(2 ** rng.randrange(80)), 2**20)])


def random_value(rng: random.Random, depth: int = 3) -> Any:
    kind = rng.randrange(7 if depth else 4)
    if kind == 0:
        return rng.choice([None, True, False])
    if kind == 1:
        return "".join(rng.choices('ab 1"\\/\n\t\b\f\x00\x1f\x7fé€\uffff😀', k=rng.randrange(24)))
    if kind < 4:
        return random_number(rng)
    children = [random_value(rng, depth - 1) for _ in range(rng.randrange(5))]
    if kind == 4:
        return rng.choice([list, tuple])(children)
    return {rng.choice(["a", "b", random_value(rng, 0)]): child for child in children}


STAGES = [
    *[".", ".a", ".[]", ".[0]", ".[1:]", "..", "keys", "length", "type", "tojson", "tostring", "add", "sort", "unique"],
    *["to_entries", "[paths]", "{a: ., b: [.]}", "(numbers | . / 3)", "(numbers | . * 1e10)", ".a = 1", "del(.b)"],
    *["map_values(type)", "(., .)", "select(. > 0)", "try error catch .", "@json", "flatten", "ascii_upcase", "error"],
]


@pytest.mark.parametrize("seed", SEEDS)
def test_random_filters_on_random_values(seed: int) -> None:
    rng = random.Random(seed)
    for _ in range(40):
        program = " | ".join(rng.choice(STAGES) + rng.choice(["", "?", "?"]) for _ in range(rng.randint(1, 3)))
        values = [random_value(rng) for _ in range(20)]
        assert_same(lambda jq, text, values: until_error(jq.compile(text).input_values(values)), program, values)
        assert_same(lambda jq, text, values: jq.compile(text).input_values(values).text(), program, values)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_numbers(seed: int) -> None:
    rng = random.Random(seed)
    numbers = [random_number(rng) for _ in range(2000)]
    assert_same(lambda jq: jq.compile("., tojson, . * 1").input_values(numbers).text().split())
    assert_same(lambda jq: jq.first("keys_unsorted", dict.fromkeys(numbers)))


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_text(seed: int) -> None:
    rng = random.Random(seed)
    programs = {package: package.compile(".") for package in (jq, forq)}
    for _ in range(500):
        text = "\n".join(json.dumps(random_value(rng), ensure_ascii=False) for _ in range(3))
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(["", *'[]{}",:\\ex\n\x00é']) + text[at + rng.randrange(3) :]
        assert_same(lambda jq, text: until_error(programs[jq].input_text(text)), text)
