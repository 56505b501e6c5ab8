"""Readies a Wine prefix in which forq can run: python3 release/wine.py PREFIX

Rust's library takes random bytes from `ProcessPrng`, which Wine has only since version 9. An older one gets a stand-in.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import targets

# The older function that does the same is exported under this name.
STAND_IN = """
unsigned char SystemFunction036(void *bytes, unsigned long count);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) {
    return SystemFunction036(bytes, (unsigned long)count);
}
"""


def main() -> None:
    if not shutil.which("wine"):
        sys.exit("Install Wine: on Debian, the packages wine and wine64.")
    prefix = Path(sys.argv[1]).absolute()
    subprocess.run(["wine", "wineboot"], env=os.environ | {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all"}, check=True)
    library = prefix / "drive_c/windows/system32/bcryptprimitives.dll"
    if not library.exists():
        source = prefix / "random.c"
        source.write_text(STAND_IN)
        compiler = [str(targets.tools() / "python"), "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu"]
        subprocess.run([*compiler, "-shared", "-O2", source, "-ladvapi32", "-o", library], check=True)


if __name__ == "__main__":
    main()
