"""Threads, the interpreter's lock and signals."""

import signal
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import forq
import pytest


def on_new_thread(work: Callable[..., Any], *arguments: Any) -> Any:
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()


def test_threads_share_a_program_and_an_input() -> None:
    program = forq.compile("{n: (.n + $step | twice)}", {"step": 1}, functions={"twice": lambda n: n * 2})
    shared = program.input_text("".join(f'{{"n": {n}}}\n' for n in range(5000)))

    def work(number: int) -> Any:
        return shared.all(), program.input({"n": number}).first()

    expected = [{"n": (n + 1) * 2} for n in range(5000)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(16))) == [(expected, own) for own in expected[:16]]


def test_an_iterator_passes_from_thread_to_thread() -> None:
    results = iter(forq.compile("., error").input_text("1 2 3"))
    assert on_new_thread(next, results) == 1
    with pytest.raises(ValueError, match="1"):
        next(results)
    assert on_new_thread(next, results) == 2
    with pytest.raises(ValueError, match="2"):
        on_new_thread(next, results)
    assert next(results) == 3


def test_threads_that_share_an_iterator_get_each_result_once() -> None:
    results = iter(forq.compile("range(20000) | last(range(100), .)").input(None))
    with ThreadPoolExecutor(4) as pool:
        shares: list[list[int]] = list(pool.map(list, [results] * 4))
    assert sorted(sum(shares, [])) == list(range(20000))


def test_an_iterator_stays_where_starting_again_would_show(tmp_path: Path) -> None:
    path = tmp_path / "numbers.json"
    path.write_text("1 2 3")
    over_file = iter(forq.compile(".").input_file(path))
    assert [next(over_file), on_new_thread(next, over_file)] == [1, 2]
    path.write_text("4 5 6 7")
    with_function = iter(forq.compile("abs", functions={"abs": abs}).input_text("2 3"))
    assert next(with_function) == 2
    for results in (over_file, with_function):
        with pytest.raises(RuntimeError, match="cannot move"):
            on_new_thread(next, results)
        assert list(results) == [3]


def test_an_iterator_that_another_thread_drops_is_freed() -> None:
    def same(value: Any) -> Any:
        return value

    reference = weakref.ref(same)
    holder = [iter(forq.compile("same, same", functions={"same": same}).input(1))]
    del same
    assert next(holder[0]) == 1
    on_new_thread(holder.clear)
    forq.first(".", 1)
    assert reference() is None


@pytest.mark.parametrize("method", [forq.ProgramWithInput.all, forq.ProgramWithInput.text, list])
def test_other_threads_run_meanwhile(method: Any) -> None:
    """With switching all but off, the second thread can run only if the filter lets it."""
    source = forq.compile("select(.n > 1)").input_text('{"n": 1}\n' * 1_000_000)
    is_filtering = False
    seen = []
    go = threading.Event()

    def look() -> None:
        go.wait()
        seen.append(is_filtering)

    thread = threading.Thread(target=look)
    thread.start()
    usual_interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        go.set()
        is_filtering = True
        method(source)
        is_filtering = False
    finally:
        sys.setswitchinterval(usual_interval)
    thread.join()
    assert seen == [True]


INTERRUPTED = """
import forq, os, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
def ready(value):
    print("ready", flush=True)
program = forq.compile("if . then ready | {filter} end", functions={{"ready": ready, "repr": repr}})
try:
    {call}
except KeyboardInterrupt:
    print(program.input(None).all())
"""


@pytest.mark.parametrize(
    ("filter", "call"),
    [
        ("try last(repeat(1)) catch 1", "program.input(1).first()"),
        ("try last(repeat(1 | repr)) catch 1", "program.input(1).first()"),
        ("repeat(1)", "program.input(1).all()"),
        ("repeat(1)", "program.input_text('1').text()"),
        ("repeat(1)", "sum(program.input(1))"),
        (".", "reader, writer = os.pipe(); os.write(writer, b'1\\n'); program.input_file(f'/dev/fd/{reader}').all()"),
    ],
)
def test_ctrl_c(filter: str, call: str) -> None:
    script = INTERRUPTED.format(filter=filter, call=call)
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout and child.stdout.readline() == "ready\n"
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(0.1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=20)[0] == "[None]\n"
        finally:
            child.kill()


def test_python_exits_while_a_daemon_thread_filters() -> None:
    script = """
import forq, threading, time
unfinished = iter(forq.compile("1, 2", functions={"repr": repr}).input(1))
next(unfinished)
for filter in ["last(repeat(1))", "last(repeat(1 | repr))"]:
    threading.Thread(target=forq.compile(filter, functions={"repr": repr}).input(1).all, daemon=True).start()
time.sleep(0.1)
"""
    child = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=20)
    assert (child.returncode, child.stderr) == (0, b"")
