"""Run a forq filter over JSON lines on Apache Spark.

    spark-submit spark_job.py [--combine FILTER] FILTER INPUT OUTPUT

The binary is shipped to the executors, and each partition is piped through it. OUTPUT is a new folder whose part
files, in the order of their names, hold the results in the order of the input.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO, Any, cast

from py4j.protocol import Py4JJavaError
from pyspark import RDD, SparkConf, SparkContext, SparkFiles

# How much of the end of forq's standard error a failure quotes.
MESSAGE_BYTES = 4000
# With several threads, Hadoop lists the inputs in the order in which their answers come.
LISTING_THREADS = "spark.hadoop.mapreduce.input.fileinputformat.list-status.num-threads"


class FilterError(Exception):
    """forq refused a record, or the filter failed on one."""


def feed(lines: Iterable[bytes], pipe: IO[bytes]) -> None:
    # forq closes the pipe when it stops early, and says why itself.
    with contextlib.suppress(BrokenPipeError), pipe:
        pipe.writelines(line + b"\n" for line in lines)


def piped(command: list[str], lines: Iterable[bytes]) -> Iterator[bytes]:
    """The lines that the shipped binary prints for these. Unlike `RDD.pipe`, it fails with the binary's message."""
    binary, *arguments = command
    with tempfile.TemporaryFile() as errors, ThreadPoolExecutor(1) as feeder:
        pipe = subprocess.PIPE
        forq = subprocess.Popen([SparkFiles.get(binary), *arguments], stdin=pipe, stdout=pipe, stderr=errors)
        assert forq.stdin and forq.stdout
        feeding = feeder.submit(feed, lines, forq.stdin)
        with forq.stdout:
            yield from (line.removesuffix(b"\n") for line in forq.stdout)
        status = forq.wait()
        feeding.result()
        if status:
            # With --fail-fast, the error is the last thing that forq has said.
            errors.seek(max(0, errors.seek(0, os.SEEK_END) - MESSAGE_BYTES))
            message = errors.read().decode(errors="replace").strip()
            raise FilterError(message or f"forq ended with status {status}")
        errors.seek(0)
        sys.stderr.writelines(line.decode(errors="replace") for line in errors)


def files_in_order(spark: SparkContext, inputs: str) -> Iterator[str]:
    """The files that `textFile` would read, by name. Left to itself, it takes a folder's in any order."""
    java: Any = spark
    configuration = java._jsc.hadoopConfiguration()
    # A comma separates two inputs, unless it is within the braces of a glob.
    for pattern in re.split(r",(?![^{]*\})", inputs):
        path = java._jvm.org.apache.hadoop.fs.Path(pattern)
        system = path.getFileSystem(configuration)
        matches = system.globStatus(path)
        if not matches:
            sys.exit(f"no file matches {pattern}")
        files = [file for match in visible(matches) for file in visible(system.listStatus(match.getPath()))]
        yield from sorted(file.getPath().toString() for file in files)


def visible(statuses: Iterable[Any]) -> list[Any]:
    """Hadoop passes over files such as `_SUCCESS` and `.part-0.crc`."""
    return [status for status in statuses if not status.getPath().getName().startswith(("_", "."))]


def as_glob(path: str) -> str:
    """A glob that matches only this path, and has no comma outside braces."""
    return re.sub(r"[][*?{}\\]", r"\\\g<0>", path).replace(",", r"{\,}")


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("filter", help="runs on each partition")
    parser.add_argument("input", help="files of JSON lines, as Spark names them: a path, folder, glob or URL")
    parser.add_argument("output", help="a folder that does not exist yet")
    parser.add_argument("--flags", type=shlex.split, default=[], help="forq's options for FILTER, as in --flags=-n")
    parser.add_argument("--combine", metavar="FILTER", help="runs once, on the array of all results")
    parser.add_argument("--partitions", type=int, help="the least number of partitions")
    parser.add_argument("--forq", default="forq", help="the binary to ship [default: the one on PATH]")
    options = parser.parse_args()
    options.forq = shutil.which(options.forq) or parser.error(f"{options.forq} is not an executable")
    return options


def main() -> int:
    options = read_options()
    with SparkContext(appName="forq", conf=SparkConf().set(LISTING_THREADS, "1")) as spark:
        spark.addFile(os.path.abspath(options.forq))
        # A task may be given a fraction of a core.
        cores = str(max(1, math.floor(float(spark.getConf().get("spark.task.cpus", "1")))))

        def through(lines: RDD[bytes], *arguments: str) -> RDD[bytes]:
            command = [os.path.basename(options.forq), "-c", "--fail-fast", "--threads", cores, *arguments]
            return lines.mapPartitions(functools.partial(piped, command))

        files = ",".join(map(as_glob, files_in_order(spark, options.input))) or options.input
        records = cast("RDD[bytes]", spark.textFile(files, options.partitions, use_unicode=False))
        try:
            results = through(records, *options.flags, "--", options.filter)
            if options.combine:
                # Without this, merging the partitions would move the first filter into the one last task too.
                results.cache().count()
                results = through(results.coalesce(1), "--slurp", "--", options.combine)
            results.saveAsTextFile(options.output)
        except Py4JJavaError as error:
            _, found, message = str(error).partition(f"{FilterError.__name__}: ")
            if not found:
                raise
            print(re.split(r"\n SQLSTATE|\n\tat ", message)[0].rstrip(), file=sys.stderr)
            return 5
    return 0


if __name__ == "__main__":
    sys.exit(main())
