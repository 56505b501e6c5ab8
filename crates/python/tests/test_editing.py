"""Editing a text."""

import forq
import pytest


def test_an_edit_keeps_the_layout() -> None:
    program = forq.compile(".a |= double", functions={"double": lambda number: number * 2})
    assert program.edit('{ "a" : 2 }') == '{ "a" : 4 }'
    assert program.edit("# top\na = 0x10 # mask\n", "toml") == "# top\na = 0x20 # mask\n"


@pytest.mark.parametrize(("program", "cause"), [("empty", "no output"), ("error(.a)", "bad"), ("., halt", "halt")])
def test_a_failure_raises(program: str, cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        forq.compile(program).edit("a: bad\n", "yaml")


def test_an_edit_has_the_timeout() -> None:
    with pytest.raises(TimeoutError):
        forq.compile("last(repeat(1))", timeout=0.01).edit("1")
