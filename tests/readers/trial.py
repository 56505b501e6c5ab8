"""What the generators of all formats share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any

# Text that some format must quote, escape or take care not to mistake for something else.
PIECES = [
    *["word", "two words", "é", "€", "😀", "yes", "null", "0644", "1e3", "12:30", "2024-01-31", "-", "x: y", "x #y"],
    *["'", '"', "\\", "<", "&", "]]>", "[", "{", ",", ";", "=", "*", "|"],
    *[" ", "  ", "\t", "\n", "\n\n", "\x85", "\xa0"],
]


@dataclass
class Trial:
    """A file, an edit of it, and what another program's reader must see afterwards."""

    contents: bytes
    filter: str
    read: Callable[[bytes], Any]
    wanted: Any
    options: list[str] = field(default_factory=list)
    other_files: dict[str, bytes] = field(default_factory=dict)


def text(rng: Random) -> str:
    return "".join(rng.choices(PIECES, k=rng.randrange(4)))


def words(rng: Random, count: int) -> list[str]:
    """Words that occur nowhere else, so that a filter can name one."""
    return [f"w{rng.randrange(10**6):06}" for _ in range(count)]
