"""The examples in the docs print what they show, and the type stubs describe the module."""

import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "crates/python/forq/__init__.py"])
def test_examples(page: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(ROOT)
    text = re.sub(r'(?m)^(```|""")$', "", Path(page).read_text(encoding="utf-8"))
    test = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    results = doctest.DocTestRunner().run(test)
    assert results.attempted > 0
    assert results.failed == 0


def test_stubs(tmp_path: Path) -> None:
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "forq"], cwd=tmp_path, check=True)
