"""Publishes the crates, each after those that it needs. It can be run again after any failure.

crates.io takes five new crates at once, and then one every ten minutes. So a first publication takes over an hour.
"""

import subprocess
import sys
import time
from graphlib import TopologicalSorter

import licences

WAIT_SECONDS = 610


def crates_in_order() -> list[str]:
    packages = [each for each in licences.metadata()["packages"] if not each["source"] and each["publish"] != []]
    needs = {}
    for package in packages:
        own = [need for need in package["dependencies"] if "path" in need and need["kind"] != "dev"]
        needs[package["name"]] = [need["name"] for need in own]
    return list(TopologicalSorter(needs).static_order())


def publish(crate: str) -> None:
    while True:
        command = ["cargo", "publish", "--locked", f"--package={crate}"]
        result = subprocess.run(command, cwd=licences.ROOT, stderr=subprocess.PIPE, encoding="utf-8")
        print(result.stderr, end="", file=sys.stderr)
        if result.returncode == 0 or "already exists" in result.stderr:
            return
        if "429 Too Many Requests" not in result.stderr:
            sys.exit(result.returncode)
        print(f"Waiting {WAIT_SECONDS} seconds to publish {crate}.", file=sys.stderr)
        time.sleep(WAIT_SECONDS)


if __name__ == "__main__":
    for name in crates_in_order():
        publish(name)
