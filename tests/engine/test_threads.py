"""Samples long enough to be shared among threads give the dense answer, and the same bits on any number of them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelnb as pn
from panelnb.engine.fast import passes
from panelnb.engine.fit import blocks

pytest.importorskip("numba")

N, T = 24_000, 6


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(N * T, 9)), columns=["y", *(f"x{k}" for k in range(8))])
    frame = frame.assign(id=np.arange(N).repeat(T), t=np.tile(np.arange(T), N), w=rng.uniform(0.5, 2, N * T))
    frame["state"], frame["job"] = frame["id"] % 40, rng.integers(30, size=N * T)
    frame["almost"] = np.where(frame.index == N * T - 1, 0, frame["state"])  # one entity moves, in the last row
    frame["y"] += frame["x0"] + frame["t"] + rng.normal(size=(40, T))[frame["state"], frame["t"]]
    frame["x0"] = frame["x0"].mask((rng.random(N * T) < 0.1) & (frame["id"] < N - 1))
    return frame.sample(frac=1, random_state=0)


@pytest.fixture(autouse=True)
def many_blocks(monkeypatch):
    monkeypatch.setattr(passes, "SPAN", 30_000)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 60_000)


def on_threads(monkeypatch, fit):
    """A fit on three threads, once it is known to equal the fit on one."""
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(fit())
    assert results[0].params.equals(results[1].params) and results[0].cov_params().equals(results[1].cov_params())
    return results[1]


def by_hand(frame, names, clusters, weights):
    """Two-way effects as period dummies on deviations, and the sandwich of Cameron, Gelbach and Miller."""
    rows = frame.dropna()
    w = rows[weights] if weights else pd.Series(1.0, rows.index)
    values = pd.concat([rows[["y", *names]], pd.get_dummies(rows["t"], drop_first=True, dtype=float)], axis=1)
    sums, masses = (part.groupby(rows["id"]).transform("sum") for part in (values.mul(w, axis=0), w))
    y, X = np.hsplit((values - sums.div(masses, axis=0)).mul(np.sqrt(w), axis=0).to_numpy(), [1])
    inverse = np.linalg.inv(X.T @ X)[: len(names)]
    scores = pd.DataFrame(X * (y - X @ np.linalg.lstsq(X, y, rcond=None)[0]) @ inverse.T, rows.index)
    ways = [(1, [key]) for key in clusters] + [(-1, clusters)] * (len(clusters) - 1)
    sums = [(sign, scores.groupby([rows[key] for key in keys]).sum().to_numpy()) for sign, keys in ways]
    return (inverse @ X.T @ y)[:, 0], sum(sign * s.T @ s for sign, s in sums)


@pytest.mark.filterwarnings("ignore:With only 6 clusters")
@pytest.mark.parametrize("mode", ["never", "always"])
@pytest.mark.parametrize(
    ("regressors", "clusters", "weights"),
    [
        (1, ["id"], None),
        (2, ["state"], "w"),
        (3, ["almost"], None),
        (4, ["id", "job"], None),
        (1, ["id", "t"], "w"),
        (8, ["id"], "w"),
    ],
)
def test_two_way_effects(frame, monkeypatch, mode, regressors, clusters, weights):
    monkeypatch.setenv("PANELNB_FAST", mode)
    names = [f"x{k}" for k in range(regressors)]
    options = {"effects": "twoway", "cluster": clusters, "weights": weights, "small_sample": False}
    formula = "y ~ " + " + ".join(names)
    fit = on_threads(monkeypatch, lambda: pn.fixed_effects(formula, pn.Panel(frame, "id", "t"), **options))
    params, covariance = by_hand(frame, names, clusters, weights)
    assert_allclose(fit.params, params, rtol=1e-9)
    assert_allclose(fit.cov_params(), covariance, rtol=1e-8, atol=1e-15)


@pytest.mark.parametrize("estimator", [pn.difference_gmm, pn.system_gmm])
def test_gmm_equals_the_fit_in_one_chunk(frame, monkeypatch, estimator):
    def fit():
        return estimator("y ~ lag(y) + x0", pn.Panel(frame, "id", "t"), time_effects=True)

    shared = on_threads(monkeypatch, fit)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 10**8)
    whole = fit()
    assert_allclose(shared.params, whole.params, rtol=1e-7)
    assert_allclose(shared.bse, whole.bse, rtol=1e-7)
    assert_allclose(shared.tests["ar2"].statistic, whole.tests["ar2"].statistic, rtol=1e-7)
