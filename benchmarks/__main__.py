"""Prints the table of benchmarks. The exit status is 1 if a program failed or estimates differed."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from tqdm import tqdm

from benchmarks.report import report
from benchmarks.rows import Line, Row
from benchmarks.runner import ROOT, RUNS, Failure, Runner
from benchmarks.suite import suite
from benchmarks.topics import rows_of, topics
from panelnb.engine.fast.loading import LOADER, receipt

FAILED = "failed"


def positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def parser() -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = options.add_argument
    add("--only", metavar="TEXT", action="append", help="rows whose work or peer contains TEXT; may be repeated")
    add("--topic", choices=topics(), action="append", help="the rows of one topic; may be repeated")
    add("--alone", action="store_true", help="run no peers")
    add("--scale", type=positive, default=1.0, help="multiply the size of the simulated data")
    add("--runs", type=int, default=RUNS, help="the most runs of each fit (%(default)s)")
    add("--timeout", type=positive, default=60.0, help="seconds after which a peer's fit is stopped (%(default)g)")
    add("--pydynpd", metavar="PYTHON", default=ROOT / ".venv-pydynpd/bin/python", help="the Python that has pydynpd")
    return options


def label(row: Row) -> str:
    return f"{row.work} {getattr(row, 'peer', '')}".strip()


def measure(row: Row, runner: Runner) -> Line:
    try:
        return row.measure(runner)
    except Failure as failure:
        return Line(row.work, peer=getattr(row, "peer", ""), status=FAILED, notes=(f"Failed, {row.work}. {failure}",))


def compile_now() -> None:
    """Otherwise the first large fit would start the compiler, and the next rows would be timed beside it."""
    if (done := receipt()) is not None and not done.exists():
        LOADER.load()
        done.parent.mkdir(parents=True, exist_ok=True)
        done.touch()


def main(arguments: list[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    rows = [] if options.topic else suite(os.path.abspath(options.pydynpd))
    rows += [row for topic in options.topic or topics() for row in rows_of(topic)]
    rows = [row for row in rows if any(text.lower() in label(row).lower() for text in options.only or [""])]
    if not rows:
        parser().error(f"no row's work or peer contains {' or '.join(map(repr, options.only))}")
    if options.runs < 1:
        parser().error("--runs must be at least 1")
    compile_now()
    with (
        tempfile.TemporaryDirectory(prefix="panelnb-bench-", ignore_cleanup_errors=True) as folder,
        tqdm(rows, unit="row", leave=False) as bar,
    ):
        runner = Runner(Path(folder), options.scale, options.timeout, options.runs, options.alone)
        lines = []
        for row in bar:
            bar.set_postfix_str(label(row))
            lines.append(measure(row, runner))
    print(report(lines, rows, runner))
    return int(any(line.status == FAILED for line in lines))


if __name__ == "__main__":
    sys.exit(main())
