"""The build backend of the Python package. maturin builds the module, and this adds the command and the licences.

maturin puts either a module or a command in a wheel. A Python script as the command would start ten times as slowly.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import licences
import maturin

build_editable = maturin.build_editable


def build_command() -> Path:
    """Builds `forq` without the parts that are under the LGPL: GMP, and a static copy of glibc."""
    messages = subprocess.run(
        ["cargo", "build", "--release", "--locked", "--package=forq-cli", "--message-format=json-render-diagnostics"],
        env=os.environ | {"FORQ_LINK": "dynamic"},
        stdout=subprocess.PIPE,
        check=True,
    ).stdout
    executables = [json.loads(line).get("executable") for line in messages.splitlines()]
    return Path(next(path for path in executables if path))


def run_wheel(*arguments: str | Path) -> None:
    subprocess.run([sys.executable, "-m", "wheel", *arguments], check=True)


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: str | None = None) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        name: str = maturin.build_wheel(scratch, config_settings)
        run_wheel("unpack", Path(scratch, name), "--dest", scratch)
        (info,) = Path(scratch).glob("*/*.dist-info")
        scripts = info.with_suffix(".data") / "scripts"
        scripts.mkdir(parents=True)
        shutil.copy(build_command(), scripts)
        notices = licences.notices(["forq-cli", "forq-python"])
        (info / "licenses" / "THIRD-PARTY-LICENSES").write_text(notices, encoding="utf-8")
        run_wheel("pack", info.parent, "--dest-dir", wheel_directory)
    return name


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    """The whole repository as it is committed, since maturin would leave out the command's crates."""
    stem = f"forq-{licences.version()}"
    with tempfile.TemporaryDirectory() as scratch:
        info = Path(scratch, maturin.prepare_metadata_for_build_wheel(scratch, config_settings))
        summary = (info / "METADATA").rename(info / "PKG-INFO")
        archive = Path(sdist_directory, f"{stem}.tar.gz").absolute()
        licences.output("git", "archive", f"--prefix={stem}/", f"--add-file={summary}", f"--output={archive}", "HEAD")
    return archive.name
