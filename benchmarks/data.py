"""Seeded data sets, and the one file format that Python, R and gretl all read."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

Columns = dict[str, np.ndarray]
REGRESSORS = [f"x{k}" for k in range(1, 11)]
WAGE_REGRESSORS = ["exp", "exp2", "wks", "occ", "ind", "south", "smsa", "ms", "union"]
KEYS = ("id", "year", "firm", "state")
SEED = 0
MAGIC = b"gretl_binary_matrix"


def keys(entities: int, periods: int) -> Columns:
    """The keys of a balanced panel, sorted by entity and period."""
    return {"id": np.repeat(np.arange(1, entities + 1), periods), "year": np.tile(np.arange(1, periods + 1), entities)}


def regression(rng: np.random.Generator, columns: Columns, effect: np.ndarray, loading: float) -> Columns:
    """Adds ten regressors, each holding `loading` times the effect, and the outcome."""
    regressors = {name: loading * effect + rng.standard_normal(len(effect)) for name in REGRESSORS}
    y = 1 + effect + rng.standard_normal(len(effect))
    for k, x in enumerate(regressors.values(), 1):
        y += k / 10 * x
    return {**columns, "y": y, **regressors}


def one_way(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """Balanced and sorted, with entity effects that the regressors share."""
    return regression(rng, keys(entities, periods), rng.standard_normal(entities).repeat(periods), 0.5)


def uncorrelated(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """Balanced and sorted, with random entity effects."""
    return regression(rng, keys(entities, periods), rng.standard_normal(entities).repeat(periods), 0)


def two_way(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """Entity and time effects; a random four fifths of the rows, in random order."""
    effect = (rng.standard_normal((entities, 1)) + rng.standard_normal(periods)).ravel()
    kept = rng.permutation(len(effect))[: len(effect) * 4 // 5]
    return {name: values[kept] for name, values in regression(rng, keys(entities, periods), effect, 0.5).items()}


def mixed(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """For Hausman-Taylor: x9 and x10 never change, and x5 to x8 and x10 are correlated with the effect."""
    effect, trait, own9, own10 = rng.standard_normal((4, entities)).repeat(periods, axis=1)
    x = {name: (trait if k < 4 else effect) + rng.standard_normal(len(effect)) for k, name in enumerate(REGRESSORS[:8])}
    x |= {"x9": own9, "x10": own10 + trait + effect}
    return {**keys(entities, periods), "y": 1 + sum(x.values()) + effect + rng.standard_normal(len(effect)), **x}


def autoregression(shocks: np.ndarray, rho: float, periods: int) -> np.ndarray:
    """The last periods of an AR(1) driven by each row of `shocks`, stacked."""
    series = shocks.copy()
    for t in range(1, series.shape[1]):
        series[:, t] += rho * series[:, t - 1]
    return series[:, -periods:].ravel()


def dynamic(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """y depends on its own lag, on x1, which is endogenous, and on x2, which is exogenous."""
    span = periods + 30
    effect = rng.standard_normal((entities, 1))
    error, news, x2 = rng.standard_normal((3, entities, span))
    x1 = autoregression(0.25 * effect + 0.3 * error + news, 0.6, span).reshape(entities, span)
    y = autoregression(1 + x1 + 0.5 * x2 + effect + error, 0.5, periods)
    return {**keys(entities, periods), "y": y, "x1": x1[:, -periods:].ravel(), "x2": x2[:, -periods:].ravel()}


def persistent(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """A series near a unit root, whose changes are serially correlated."""
    span = periods + 30
    changes = autoregression(rng.standard_normal((entities, span)), 0.3, span).reshape(entities, span)
    return {**keys(entities, periods), "y": autoregression(changes, 0.95, periods)}


def long(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """Errors that are correlated over time and across entities."""
    shocks = rng.standard_normal((entities, periods + 30)) + rng.standard_normal(periods + 30)
    return regression(rng, keys(entities, periods), autoregression(shocks, 0.5, periods), 0)


def wages(rng: np.random.Generator, entities: int, periods: int) -> Columns:
    """The shipped wage panel, which has one size."""
    import panelnb as pn

    frame = pn.datasets.load("wages").frame
    return {name: frame[name].to_numpy() for name in ["id", "year", "lwage", *WAGE_REGRESSORS]}


MAKERS = {f.__name__: f for f in (one_way, uncorrelated, mixed, dynamic, persistent, long, wages)}


@dataclass(frozen=True)
class Data:
    """A data set, by its maker, or the name of one above, and its size."""

    maker: str | Callable[[np.random.Generator, int, int], Columns]
    entities: int
    periods: int

    def scaled(self, scale: float) -> "Data":
        """The same with its longer side multiplied by `scale`, but not cut below 200."""
        size = max(200, round(max(self.entities, self.periods) * scale))
        if self.entities >= self.periods:
            return Data(self.maker, size, self.periods)
        return Data(self.maker, self.entities, size)

    def file(self, folder: Path) -> Path:
        """Its file in `folder`, written on first use."""
        maker = MAKERS[self.maker] if isinstance(self.maker, str) else self.maker
        path = folder / f"{maker.__module__}.{maker.__name__}_{self.entities}_{self.periods}.bin"
        if not path.exists():
            write(maker(np.random.default_rng(SEED), self.entities, self.periods), path)
        return path


def write(columns: Columns, path: Path) -> None:
    """Writes gretl's binary matrix (a header, then doubles by column), with the names in a file beside it."""
    Path(f"{path}.names").write_text(" ".join(columns))
    with path.open("wb") as file:
        file.write(MAGIC + np.array([len(columns["id"]), len(columns)], "<i4").tobytes())
        for values in columns.values():
            values.astype("<f8").tofile(file)


def read(path: Path) -> pd.DataFrame:
    """Reads a column at a time and copies nothing, so that loading does not set the peak of memory."""
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        rows, _ = np.fromfile(file, "<i4", 2)
        columns = {
            name: np.fromfile(file, "<f8", rows).astype(np.int64 if name in KEYS else float, copy=False)
            for name in Path(f"{path}.names").read_text().split()
        }
    return pd.DataFrame(columns, copy=False)
