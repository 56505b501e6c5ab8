"""Builds a release into `target/dist`: an archive and a wheel for each target, a source distribution, and checksums.

python3 release/dist.py RELEASE_URL [TARGET...]
"""

import hashlib
import platform
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import licences
import recipes
import targets
from licences import ROOT, output
from targets import TARGETS, Target

DIST = ROOT / "target" / "dist"
COMPLETIONS = {
    "bash": "share/bash-completion/completions/forq",
    "zsh": "share/zsh/site-functions/_forq",
    "fish": "share/fish/vendor_completions.d/forq.fish",
}
#: The one whose binary runs on this machine, whatever its C library.
OWN_TARGET = TARGETS[f"{platform.machine()}-unknown-linux-musl"]


def build_command(target: Target) -> Path:
    folder = targets.build(target, "--release", "--package=forq-cli") / "release"
    return folder / ("forq.exe" if target.is_windows else "forq")


def build_module(target: Target) -> Path:
    # A module is loaded beside its host's C library, so it cannot bring a static one.
    flags = ["--config", f'target.{target.name}.rustflags = ["-Ctarget-feature=-crt-static"]']
    folder = targets.build(target, "--release", "--package=forq-python", *(flags if target.has_musl else []))
    name = "_forq.dll" if target.is_windows else "lib_forq.dylib" if "apple" in target.name else "lib_forq.so"
    return folder / "release" / name


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def copy(source: Path, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, path)


def without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def pack_archive(target: Target, version: str, command: Path, completions: dict[str, str]) -> None:
    """For Windows, a zip of the program and its licences. For the others, the layout of a prefix."""
    name = f"forq-{version}-{target.name}"
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, name)
        documents = root if target.is_windows else root / "share/doc/forq"
        write(documents / "THIRD-PARTY-LICENSES", licences.notices(["forq-cli"], target.name))
        copy(ROOT / "LICENSE", documents / "LICENSE")
        if target.is_windows:
            copy(command, root / command.name)
            shutil.make_archive(str(DIST / name), "zip", root)
            return
        copy(command, root / "bin/forq")
        copy(ROOT / "man/forq.1", root / "share/man/man1/forq.1")
        copy(ROOT / "README.md", documents / "README.md")
        for folder in ["docs", "examples"]:
            shutil.copytree(ROOT / folder, documents / folder)
        for path, script in completions.items():
            write(root / path, script)
        with tarfile.open(DIST / f"{name}.tar.gz", "w:gz") as archive:
            archive.add(root, name, filter=without_owner)


def run_backend(hook: str, folder: Path) -> None:
    """Calls `backend.py` as pip would."""
    script = f"import sys; sys.path.insert(0, 'release'); import backend; backend.{hook}(sys.argv[1])"
    subprocess.run([targets.tools() / "python", "-Bc", script, folder], cwd=ROOT, env=targets.environment(), check=True)


def pack_wheel(target: Target, command: Path, module: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        run_backend("maturin.prepare_metadata_for_build_wheel", root)
        (info,) = root.glob("*.dist-info")
        header = (info / "WHEEL").read_text(encoding="utf-8")
        write(info / "WHEEL", re.sub(r"(?m)^(Tag: \w+-\w+)-.*", rf"\1-{target.wheel_tag}", header))
        write(info / "licenses/THIRD-PARTY-LICENSES", licences.notices(["forq-cli", "forq-python"], target.name))
        shutil.copytree(ROOT / "crates/python/forq", root / "forq", ignore=shutil.ignore_patterns("__pycache__"))
        copy(module, root / "forq" / ("_forq.pyd" if target.is_windows else "_forq.abi3.so"))
        copy(command, info.with_suffix(".data") / "scripts" / command.name)
        subprocess.run([targets.tools() / "wheel", "pack", root, "--dest-dir", DIST], check=True)


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(TARGETS):
        sys.exit(f"{__doc__}\nThe targets are {', '.join(TARGETS)}.")
    url = sys.argv[1].rstrip("/")
    version = licences.version()
    shutil.rmtree(DIST, ignore_errors=True)
    DIST.mkdir(parents=True)
    own_command = str(build_command(OWN_TARGET))
    completions = {path: output(own_command, "--completions", shell) for shell, path in COMPLETIONS.items()}
    for name in sys.argv[2:] or TARGETS:
        target = TARGETS[name]
        command = build_command(target)
        pack_archive(target, version, command, completions)
        pack_wheel(target, command, build_module(target))
    run_backend("build_sdist", DIST)

    sums = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(DIST.iterdir())}
    write(DIST / "SHA256SUMS", "".join(f"{digest}  {name}\n" for name, digest in sums.items()))
    if not sys.argv[2:]:
        release = recipes.Release(url, version, sums)
        write(DIST / "forq.rb", release.formula())
        write(DIST / "Dockerfile", release.dockerfile())


if __name__ == "__main__":
    main()
