"""Runs a program on a task in a process of its own, and compares its figures with ours."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.data import Data

ROOT = Path(__file__).resolve().parent.parent
ARGUMENTS = ("TASK", "DATA", "WARM_UP", "LOG", "RUNS", "SECONDS")
RUNS, SECONDS = 15, 4.0
TOLERANCE = 1e-6
LOADING_LIMIT = 300.0


class Failure(Exception):
    """A program stopped with an error, or its figures are not ours."""


@dataclass(frozen=True)
class Program:
    """A command that runs tasks, and another that prints its version, or fails if it is not installed."""

    name: str
    command: tuple[str, ...]
    probe: tuple[str, ...]
    takes_arguments: bool = True
    tolerance: float = TOLERANCE  # how far its figures may be from ours

    @property
    def version(self) -> str | None:
        return ask_version(self.probe)


@dataclass(frozen=True)
class Job:
    """A task on a data set: a function, or the name of a task in programs/."""

    task: str | Callable
    data: Data


@dataclass(frozen=True)
class Measurement:
    """The best time, and the first run's memory in bytes. Without figures, the run was stopped after `seconds`."""

    seconds: float
    before: float = 0
    peak: float = 0
    figures: tuple[float, ...] = ()

    @property
    def finished(self) -> bool:
        return bool(self.figures)


@cache
def ask_version(probe: tuple[str, ...]) -> str | None:
    try:
        output = subprocess.run(probe, capture_output=True, text=True, check=True, cwd=ROOT).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    found = re.search(r"\d[\w.]*", output)
    return found[0] if found else "unknown"


def python_program(name: str, package: str, python: str = sys.executable) -> Program:
    """The program in programs/with_PACKAGE.py, which is there if that package is."""
    probe = f"from importlib.metadata import version; print(version({package!r}))"
    return Program(name, (python, "-m", f"benchmarks.programs.with_{package}"), (python, "-c", probe))


def peer(package: str, task: Callable, name: str = "", python: str = sys.executable) -> Program:
    """The program that runs a function of a topic's file, and is there if `package` is installed."""
    probe = f"from importlib.metadata import version; print(version({package!r}))"
    command = (python, "-m", "benchmarks.programs.with_function", f"{task.__module__}:{task.__name__}")
    return Program(name or package, command, (python, "-c", probe))


PANELNB = python_program("panelnb", "panelnb")


def require_equal(ours: Measurement, theirs: Measurement, tolerance: float = TOLERANCE) -> None:
    """Raises unless every figure agrees to the relative tolerance."""
    if len(ours.figures) != len(theirs.figures):
        raise Failure(f"estimates differ: {len(theirs.figures)} figures against our {len(ours.figures)}")
    for position, (our, their) in enumerate(zip(ours.figures, theirs.figures, strict=True), 1):
        if not (np.isfinite(our) and abs(their - our) <= tolerance * abs(our)):
            raise Failure(f"estimates differ: figure {position} is {their:.9g} against our {our:.9g}")


def watch(process: subprocess.Popen, log: Path, timeout: float) -> bool:
    """Waits for the process, and says whether it ended by itself. Each line in the log restarts the clock."""
    size, deadline = 0, time.monotonic() + LOADING_LIMIT
    while process.poll() is None:
        if log.stat().st_size > size:
            size, deadline = log.stat().st_size, time.monotonic() + timeout
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


@dataclass
class Runner:
    """Keeps data files in `folder`, and our own measurements, which several rows share."""

    folder: Path
    scale: float = 1.0
    timeout: float = 60.0
    runs: int = RUNS
    alone: bool = False
    measured: dict[Job, Measurement] = field(default_factory=dict)

    @property
    def environment(self) -> dict[str, str]:
        """Where Python may not write bytecode beside the source it goes to `folder`, lest imports time the compiler."""
        variables = dict(os.environ)
        if variables.pop("PYTHONDONTWRITEBYTECODE", ""):
            variables.setdefault("PYTHONPYCACHEPREFIX", str(self.folder / "bytecode"))
        return variables

    def run(self, program: Program, task: str | Callable, data: Data, timeout: float) -> Measurement:
        """One fresh process, stopped when a single fit takes longer than `timeout`."""
        log, output = self.folder / "log.txt", self.folder / "output.txt"
        log.write_text("")
        files = data.file(self.folder), data.scaled(0).file(self.folder), log
        arguments = [str(value) for value in (getattr(task, "__name__", task), *files, self.runs, SECONDS)]
        variables = {f"BENCH_{name}": value for name, value in zip(ARGUMENTS, arguments, strict=True)}
        command = [*program.command, *(arguments if program.takes_arguments else [])]
        with output.open("w") as sink:
            process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink, cwd=ROOT, env=self.environment | variables
            )
            try:
                ended = watch(process, log, timeout)
            finally:
                process.kill()
                process.wait()
        lines = [line for line in log.read_text().split("\n")[:-1] if line.strip()]
        runs = [[float("nan" if word == "NA" else word) for word in line.split()] for line in lines[1:]]
        if not lines or (ended and (process.returncode or not runs)):
            last = " ".join(output.read_text(errors="replace").strip().splitlines()[-2:])
            raise Failure(f"stopped with status {process.returncode}: {last}")
        if not runs:
            return Measurement(timeout)
        _, before, peak, *figures = runs[0]
        return Measurement(min(run[0] for run in runs), before, peak, tuple(figures))

    def ours(self, job: Job) -> Measurement:
        if job not in self.measured:
            program = PANELNB if isinstance(job.task, str) else peer("panelnb", job.task)
            self.measured[job] = self.run(program, job.task, job.data.scaled(self.scale), float("inf"))
        return self.measured[job]

    def theirs(self, program: Program, job: Job, timeout: float) -> Measurement:
        """A peer's time, once its figures equal ours. If it runs out of time they are compared on the warm-up data."""
        result = self.run(program, job.task, job.data.scaled(self.scale), timeout)
        if result.finished:
            require_equal(self.ours(job), result, program.tolerance)
        else:
            small = Job(job.task, job.data.scaled(0))
            figures = self.run(program, job.task, small.data.scaled(self.scale), LOADING_LIMIT)
            require_equal(self.ours(small), figures, program.tolerance)
        return result

    def importing(self, *statements: str) -> list[float]:
        """The best time of each import statement in a fresh interpreter. They take turns, to share any noise."""

        def once(statement: str) -> float:
            code = f"from time import perf_counter as now; start = now(); {statement}; print(now() - start)"
            return float(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=self.environment))

        return np.min([[once(statement) for statement in statements] for _ in range(min(self.runs, 5))], 0).tolist()
