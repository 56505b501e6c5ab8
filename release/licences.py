"""Collects the licences of all that is linked into some of the workspace's crates.

python3 release/licences.py forq-cli > THIRD-PARTY-LICENSES
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
LICENCE_FILE = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)\b(?!.*\.(rs|py|c|h)$)", re.IGNORECASE)
NOT_LINKED = {"benches", "contrib", "doc", "docs", "examples", "test", "testdata", "tests"}
RULE = "=" * 100


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def metadata() -> Any:
    host = output("rustc", "--print", "host-tuple").strip()
    return json.loads(output("cargo", "metadata", "--locked", "--format-version=1", f"--filter-platform={host}"))


def linked_packages(crates: list[str]) -> list[Any]:
    """Other people's packages in these crates, with their default features."""
    selection = [f"--package={crate}" for crate in crates]
    tree = output("cargo", "tree", "--locked", "--edges=normal,no-proc-macro", "--prefix=none", *selection)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = metadata()["packages"]
    return [each for each in packages if each["source"] and (each["name"], f"v{each['version']}") in linked]


def licence_files(folder: Path) -> list[Path]:
    """A package's licences, and those of the C libraries that it bundles."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name not in NOT_LINKED]
        found += [Path(parent, name) for name in names if LICENCE_FILE.match(name.replace("_", "-"))]
    return sorted(found)


def notices(crates: list[str]) -> str:
    """A list of the packages, and then each licence text once, under the packages that have it."""
    rust = output("rustc", "--version").split()[1]
    lines = ["forq contains these packages. Of a choice of licences, it takes a permissive one.", ""]
    lines.append(f"Rust's standard library {rust}: MIT OR Apache-2.0, copyright The Rust Project Developers")
    owners: dict[str, list[str]] = {}
    for package in linked_packages(crates):
        name = f"{package['name']} {package['version']}"
        folder = Path(package["manifest_path"]).parent
        files = licence_files(folder)
        lines.append(f"{name}: {package['license']}")
        if not files:
            authors = ", ".join(package["authors"]) or "its authors"
            lines.append(f"    copyright {authors}; it has no licence file, so the standard text below applies")
        for file in files:
            text = file.read_text(encoding="utf-8", errors="replace").strip()
            owners.setdefault(text, []).append(f"{name}: {file.relative_to(folder).as_posix()}")
    for text, names in owners.items():
        lines += ["", RULE, *names, RULE, "", text]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(notices(sys.argv[1:]).encode())
