"""Reads generated texts of JSON5, a third of them damaged, with forq and with PyPI's json5, and compares the two.

    json5_texts.py FORQ [COUNT [SEED]]
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random
from typing import Any

import json5

SPACES = ["", "", "", " ", "\n", "\r\n", "\t", "\v", "\f", "\xa0", "\u2003", "\u2028", "\ufeff", "// c\n", "/* c\n*/"]
WORDS = ["null", "true", "false", "NaN", "Infinity", "-Infinity", "+Infinity"]
NUMBERS = ["0", "7", "1.5", ".5", "5.", "1e3", "1.E-2", ".5e+1", "0xFF", "0Xa", "12345678901234567890"]
NAMES = ["a", "$b", "_", "é1", "null", "東京", "z\\u0061z", "a\u200d", "NaN"]
PARTS = [
    *["a", " ", "é", "😀", "//", "/*", "\t", "\\\\", "\\'", '\\"', "\\n", "\\v", "\\b", "\\0a", "\\x41", "\\u00e9"],
    *["\\ud83d\\ude00", "\\q", "\\\n", "\\\r\n", "\\\u2028", "\\/"],
]
DAMAGE = "\"'\\,:[]{}/*.+-0xe \n"
FILES_PER_RUN = 1000
MOST_SHOWN = 10


def string(rng: Random) -> str:
    quote, other = rng.sample("'\"", 2)
    return quote + "".join(rng.choices([*PARTS, other], k=rng.randrange(4))) + quote


def spaced(rng: Random, token: str) -> str:
    return rng.choice(SPACES) + token + rng.choice(SPACES)


def value(rng: Random, depth: int) -> str:
    kind = rng.randrange(6 if depth > 0 else 3)
    if kind < 3:
        number = rng.choice(["", "+", "-"]) + rng.choice(NUMBERS)
        return spaced(rng, [rng.choice(WORDS), number, string(rng)][kind])
    members = [value(rng, depth - 1) for _ in range(rng.randrange(4))]
    if kind > 3:
        members = [f"{spaced(rng, rng.choice([*NAMES, string(rng)]))}:{member}" for member in members]
    inside = ",".join(members) + (rng.choice(["", ","]) if members else "") + rng.choice(SPACES)
    return spaced(rng, f"[{inside}]" if kind == 3 else f"{{{inside}}}")


def generate(rng: Random) -> str:
    text = value(rng, 3)
    if rng.randrange(3) == 0:
        at = rng.randrange(len(text))
        text = text[:at] + rng.choice(["", rng.choice(DAMAGE)]) + text[at + rng.randrange(2) :]
    return text


def as_printed(item: Any) -> Any:
    """jq prints NaN as null and an infinity as the largest number, and has no lone surrogates."""
    if isinstance(item, dict):
        return {as_printed(key): as_printed(member) for key, member in item.items()}
    if isinstance(item, list):
        return [as_printed(member) for member in item]
    if isinstance(item, str):
        return item.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if isinstance(item, float):
        return None if math.isnan(item) else max(-sys.float_info.max, min(item, sys.float_info.max))
    return item


def by_peer(text: str) -> list[Any]:
    try:
        return [as_printed(json5.loads(text))]
    except ValueError:
        return []


def by_forq(forq: str, texts: list[str]) -> list[list[Any]]:
    """For each text, its value, or nothing if it is refused."""
    names = [f"{number}.json5" for number in range(len(texts))]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in zip(names, texts, strict=True):
            Path(folder, name).write_bytes(text.encode())
        command = [forq, "-n", "--keep-going", "[inputs | {(input_filename): [.]}] | add", *names]
        found = json.loads(subprocess.run(command, capture_output=True, cwd=folder, timeout=600).stdout)
    return [as_printed(found.get(name, [])) for name in names]


def main(forq: str, count: str = "10000", first_seed: str = "0") -> int:
    texts = [generate(Random(int(first_seed) + number)) for number in range(int(count))]
    refused = 0
    differing = 0
    for start in range(0, len(texts), FILES_PER_RUN):
        batch = texts[start : start + FILES_PER_RUN]
        for text, found in zip(batch, by_forq(str(Path(forq).resolve()), batch), strict=True):
            wanted = by_peer(text)
            refused += wanted == found == []
            differing += wanted != found
            if wanted != found and differing <= MOST_SHOWN:
                print(f"{text!r}\nwanted {wanted!r}\nfound  {found!r}\n")
    print(f"{len(texts) - refused - differing} read alike, {refused} refused by both, {differing} differ")
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
