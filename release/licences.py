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
TOOLS = ROOT / "target" / "cross-tools"
LICENCE_FILE = re.compile(r"(licen[cs]e|copying|copyright|notice|unlicense)\b(?!.*\.(rs|py|c|h)$)", re.IGNORECASE)
NOT_LINKED = {"benches", "contrib", "doc", "docs", "examples", "test", "testdata", "tests"}
RULE = "=" * 100


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def host() -> str:
    return output("rustc", "--print", "host-tuple").strip()


def metadata(target: str | None = None) -> Any:
    platform = f"--filter-platform={target or host()}"
    return json.loads(output("cargo", "metadata", "--locked", "--format-version=1", platform))


def version() -> str:
    return str(next(each["version"] for each in metadata()["packages"] if each["name"] == "forq"))


def linked_packages(crates: list[str], target: str) -> list[Any]:
    """Other people's packages in these crates, with their default features."""
    selection = [f"--target={target}", *(f"--package={crate}" for crate in crates)]
    tree = output("cargo", "tree", "--locked", "--edges=normal,no-proc-macro", "--prefix=none", *selection)
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    packages = metadata(target)["packages"]
    return [each for each in packages if each["source"] and (each["name"], f"v{each['version']}") in linked]


def runtime_licences(target: str) -> list[Path]:
    """Those of what Zig links into a build for another platform: its own, and the C library's if that is static."""
    names = ["LICENSE", "lib/libunwind/LICENSE.TXT"]
    if target.endswith("-musl"):
        names.append("lib/libc/musl/COPYRIGHT")
    if target.endswith("-windows-gnu"):
        names.append("lib/libc/mingw/COPYING")
    (zig,) = TOOLS.glob("lib/*/site-packages/ziglang")
    return [zig / name for name in names]


def licence_files(folder: Path) -> list[Path]:
    """A package's licences, and those of the C libraries that it bundles."""
    found: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name not in NOT_LINKED]
        found += [Path(parent, name) for name in names if LICENCE_FILE.match(name.replace("_", "-"))]
    return sorted(found)


def notices(crates: list[str], target: str | None = None) -> str:
    """A list of the packages, and then each licence text once, under the packages that have it.

    With a target, it is for a build by `targets.py`.
    """
    rust = output("rustc", "--version").split()[1]
    lines = ["forq contains these packages. Of a choice of licences, it takes a permissive one.", ""]
    lines.append(f"Rust's standard library {rust}: MIT OR Apache-2.0, copyright The Rust Project Developers")
    owners: dict[str, list[str]] = {}
    for package in linked_packages(crates, target or host()):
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
    for file in runtime_licences(target) if target else []:
        owners.setdefault(file.read_text(encoding="utf-8").strip(), []).append(f"{file.parent.name}: {file.name}")
    for text, names in owners.items():
        lines += ["", RULE, *names, RULE, "", text]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    sys.stdout.buffer.write(notices(sys.argv[1:]).encode())
