"""A run sees the environment, the time zone and the locale as they are then, as in PyPI's `jq` package."""

import locale
import time
from collections.abc import Iterator

import forq
import jq
import pytest


@pytest.fixture
def environment() -> Iterator[pytest.MonkeyPatch]:
    with pytest.MonkeyPatch.context() as patch:
        yield patch
    time.tzset()


def test_env_is_read_at_each_run(environment: pytest.MonkeyPatch) -> None:
    environment.setenv("STAGE", "compiled")
    programs = [package.compile("[env.STAGE, $ENV.STAGE]") for package in (forq, jq)]
    for stage in ["first", "second"]:
        environment.setenv("STAGE", stage)
        assert [program.input_value(None).first() for program in programs] == [[stage, "compiled"]] * 2


def test_the_zone_is_read_at_each_run(environment: pytest.MonkeyPatch) -> None:
    text = '[localtime[3], strflocaltime("%H")]'
    programs = [forq.compile(text), forq.compile(text, dialect="jaq"), jq.compile(text)]
    for zone, hour in [("UTC0", 0), ("JST-9", 9), ("EST5", 19)]:
        environment.setenv("TZ", zone)
        time.tzset()
        assert [program.input_value(0).first() for program in programs] == [[hour, f"{hour:02}"]] * 3


@pytest.mark.parametrize("name", ["C", "de_DE.UTF-8", "fr_FR.UTF-8"])
def test_the_locale_is_the_one_that_python_has_set(environment: pytest.MonkeyPatch, name: str) -> None:
    environment.setenv("LC_ALL", "de_DE.UTF-8")
    before = locale.setlocale(locale.LC_TIME)
    try:
        locale.setlocale(locale.LC_TIME, name)
    except locale.Error:
        pytest.skip(f"this system lacks {name}")
    try:
        assert forq.first('strftime("%A")', 0) == jq.first('strftime("%A")', 0) == time.strftime("%A", time.gmtime(0))
    finally:
        locale.setlocale(locale.LC_TIME, before)
