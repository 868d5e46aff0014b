"""Clustered fixed effects beside fereg, with and without the `fast` extra, and the first fit of a fresh process."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data import REGRESSORS, one_way, regression, two_way
from benchmarks.rows import Line, Race, duration
from benchmarks.runner import ROOT, Runner
from benchmarks.topics import Data, Job, keys, peer

TEXT: dict[int, pd.Series] = {}


def moving(rng: np.random.Generator, entities: int, periods: int, near: bool) -> dict[str, np.ndarray]:
    """Ten workers to a firm. Each period 2% move, to any firm or to one of the next five; two regressors."""
    firms = entities // 10
    firm = rng.integers(firms, size=(entities, periods))
    for t in range(1, periods):
        there = (firm[:, t - 1] + rng.integers(1, 6, entities)) % firms if near else firm[:, t]
        firm[:, t] = np.where(rng.random(entities) < 0.02, there, firm[:, t - 1])
    effect = rng.standard_normal((entities, 1)) + rng.standard_normal(periods) + rng.standard_normal(firms)[firm]
    columns = regression(rng, {**keys(entities, periods), "firm": firm.ravel()}, effect.ravel(), 0.5)
    return {name: values for name, values in columns.items() if name not in REGRESSORS[2:]}


def well_mixed(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    return moving(rng, entities, periods, near=False)


def thin(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    return moving(rng, entities, periods, near=True)


def both_effects(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    """A column `twoway` tells the tasks to add time effects."""
    return one_way(rng, entities, periods) | {"twoway": np.ones(entities * periods)}


def shuffled(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    columns = two_way(rng, entities, periods)
    return columns | {"twoway": np.ones(len(columns["y"]))}


def named(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    """A column `text` tells the tasks to use text identifiers."""
    columns = shuffled(rng, entities, periods)
    return columns | {"text": columns["twoway"]}


def gappy(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    columns = shuffled(rng, entities, periods)
    order = np.lexsort([columns["year"], columns["id"]])
    return {name: values[order] for name, values in columns.items()}


def in_states(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    """A column `state` tells the tasks to cluster by it."""
    columns = gappy(rng, entities, periods)
    return columns | {"state": columns["id"] % 50}


def both_ways(rng: np.random.Generator, entities: int, periods: int) -> dict[str, np.ndarray]:
    """A column `crossed` tells the tasks to cluster by entity and by year."""
    columns = gappy(rng, entities, periods)
    return columns | {"crossed": columns["twoway"]}


def clusters(frame: pd.DataFrame) -> list[str]:
    return ["state"] if "state" in frame else ["id", "year"] if "crossed" in frame else ["id"]


def prepared(frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The frame and its formula. Text identifiers are made in the first run, which is therefore never the best."""
    if "text" in frame:
        if len(frame) not in TEXT:
            TEXT[len(frame)] = "firm " + frame["id"].astype(str)
        frame["id"] = TEXT[len(frame)]
    return frame, "y ~ " + " + ".join(name for name in REGRESSORS if name in frame)


def ours(frame: pd.DataFrame, mode: str) -> np.ndarray:
    import panelnb as pn

    os.environ["PANELNB_FAST"] = mode
    frame, formula = prepared(frame)
    effects = {"effects": "twoway"} if {"twoway", "firm"} & set(frame) else {}
    effects |= {"absorb": "firm"} if "firm" in frame else {}
    fit = pn.fixed_effects(
        formula, pn.Panel(frame, "id", "year"), cluster=clusters(frame), small_sample=False, **effects
    )
    return np.r_[fit.params, fit.bse]


def compiled(frame: pd.DataFrame) -> np.ndarray:
    return ours(frame, "always")


def plain(frame: pd.DataFrame) -> np.ndarray:
    return ours(frame, "never")


def with_fereg(frame: pd.DataFrame) -> np.ndarray:
    import fereg

    frame, formula = prepared(frame)
    effects = "id" + " + year" * bool({"twoway", "firm"} & set(frame)) + " + firm" * ("firm" in frame)
    options = {"ssc": fereg.ssc(k_adj=False, G_adj=False), "fixef_rm": "none", "lean": True, "copy_data": False}
    fit = fereg.feols(f"{formula} | {effects}", frame, vcov={"CRV1": "+".join(clusters(frame))}, **options)
    return np.r_[fit.coef(), fit.se()]


def one_read(frame: pd.DataFrame) -> np.ndarray:
    used = [name for name in frame if name not in ("twoway", "text", "crossed")]
    return np.array([sum(float(frame[name].to_numpy().sum()) for name in used)])


@dataclass(frozen=True)
class InReads(Race):
    """A race whose time is also given as a multiple of one read of the columns."""

    def measure(self, runner: Runner) -> Line:
        line, read = super().measure(runner), runner.ours(Job(one_read, self.job.data))
        return Line(**vars(line) | {"ours": f"{line.ours}, {runner.ours(self.job).seconds / read.seconds:.0f} reads"})


FIRST = """
import sys, time, pathlib, panelnb as pn
from benchmarks.data import REGRESSORS, read
frame, start = read(pathlib.Path(sys.argv[1])), time.perf_counter()
pn.fixed_effects("y ~ " + " + ".join(REGRESSORS), pn.Panel(frame, "id", "year"), effects="twoway", cov="cluster").bse
print(time.perf_counter() - start)
"""


def wait_for_compiler(cache: Path, seconds: float) -> None:
    """The compiler outlives the process that started it, and would slow the next run."""
    end = time.monotonic() + seconds
    for started in cache.glob("panelnb/*.started"):
        while not started.with_suffix("").exists() and time.monotonic() < end:
            time.sleep(0.2)


@dataclass(frozen=True)
class FirstFit:
    """The first fit in a fresh process whose cache of compiled loops is empty, beside the same without Numba."""

    work: str
    data: Data

    def measure(self, runner: Runner) -> Line:
        def once(mode: str) -> float:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache_folder:
                variables = runner.environment | {"PANELNB_FAST": mode, "NUMBA_CACHE_DIR": cache_folder}
                command = [sys.executable, "-c", FIRST, str(self.data.scaled(runner.scale).file(runner.folder))]
                seconds = float(subprocess.check_output(command, cwd=ROOT, env=variables))
                wait_for_compiler(Path(cache_folder), runner.timeout)
                return seconds

        turns = [(once("never"), once("auto")) for _ in range(min(runner.runs, 7))]  # so that they share any noise
        without, cold = np.min(turns, axis=0)
        return Line(self.work, duration(cold), "the same without `fast`", duration(without), f"{cold / without:.2f}")


WORK = {
    "one-way, 1M rows × 10, sorted": Data(one_way, 100_000, 10),
    "two-way, sorted": Data(both_effects, 100_000, 10),
    "two-way, a fifth missing, shuffled": Data(shuffled, 100_000, 10),
    "the same with text identifiers": Data(named, 100_000, 10),
    "two-way, 1,000 × 1,000 with gaps": Data(gappy, 1_000, 1_000),
    "worker, firm and year, 1M rows × 2, well mixed": Data(well_mixed, 100_000, 10),
    "worker, firm and year, thin graph": Data(thin, 100_000, 10),
    "two-way with gaps, clustered by 50 states": Data(in_states, 100_000, 10),
    "two-way, 20,000 × 50 with gaps, clustered by entity and year": Data(both_ways, 20_000, 50),
}
NOTE = (
    "Fixed effects are clustered by entity unless stated, with singletons kept and no small-sample factors, since the "
    "programs count redundant effects differently. A read is one sum over the columns used. Among workers, 2% move "
    "each year: to any of 10,000 firms, or on the thin graph to one of the next five. "
    "fereg's figures equal ours to 1e-7."
)
FEREG = (replace(peer("fereg", with_fereg), tolerance=1e-7),)
ROWS = [
    *(InReads(work, Job(compiled, data), "fereg", FEREG, NOTE) for work, data in WORK.items()),
    *(InReads(f"{work}, without `fast`", Job(plain, data), "fereg", FEREG, NOTE) for work, data in WORK.items()),
    FirstFit("two-way, sorted: first fit, cache cold", WORK["two-way, sorted"]),
]
