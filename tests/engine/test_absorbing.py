"""Absorbed effects and slopes against the regression with every dummy, on each route through the engine."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import panelnb as pn

pytestmark = pytest.mark.filterwarnings("ignore::panelnb.PanelWarning")


def workers(n=60, periods=6, firms=12, seed=0, keep=0.8):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"id": np.arange(n).repeat(periods), "t": np.tile(np.arange(2000, 2000 + periods), n)})
    moved = frame["t"] > 2000 + rng.integers(2 * periods, size=n)[frame["id"]]
    frame["firm"] = np.where(moved, *rng.integers(firms, size=(2, n))[:, frame["id"]])
    frame["state"] = frame["id"] % 5
    frame["x"], frame["z"], frame["q"], noise = rng.normal(size=(4, len(frame)))
    frame["w"] = rng.uniform(0.5, 2, len(frame))
    frame["y"] = frame["x"] - frame["z"] + rng.normal(size=n)[frame["id"]] * (frame["t"] - 2002) / 3 + noise
    return frame[rng.random(len(frame)) < keep].reset_index(drop=True)


def fit(frame, formula="y ~ x + z", **options):
    return pn.fixed_effects(formula, pn.Panel(frame, "id", "t"), **options)


def dummies(frame, columns):
    """For each (grouping, expression or None), the grouping's dummies times the expression."""
    parts = [pd.get_dummies(frame[key]).to_numpy(float) * np.c_[frame.eval(on or "1 + 0 * x")] for key, on in columns]
    return np.hstack(parts)


def by_dummies(frame, columns, weights=None):
    """Slopes, classical errors, errors clustered by id without a factor, residuals and degrees of freedom."""
    root = np.sqrt(frame[weights].to_numpy()) if weights else np.ones(len(frame))
    D, V = dummies(frame, columns) * root[:, None], frame[["y", "x", "z"]].to_numpy() * root[:, None]
    basis, values, _ = np.linalg.svd(D, full_matrices=False)
    basis = basis[:, values > 1e-9 * values[0]]
    y, X = np.hsplit(V - basis @ (basis.T @ V), [1])
    bread = np.linalg.inv(X.T @ X)
    b = bread @ X.T @ y
    e, df = y - X @ b, len(frame) - basis.shape[1] - 2
    scores = pd.DataFrame(X * e).groupby(frame["id"].to_numpy()).sum().to_numpy() @ bread
    return b[:, 0], np.sqrt(np.diag(bread) * np.sum(e**2) / df), np.linalg.norm(scores, axis=0), e[:, 0] / root, df


ID, YEAR, FIRM, TREND = ("id", None), ("t", None), ("firm", None), "t - 2000"
MODELS = {
    "two-way": ({"effects": "twoway"}, [ID, YEAR]),
    "three-way": ({"effects": "twoway", "absorb": "firm"}, [ID, YEAR, FIRM]),
    "no entity": ({"effects": "time", "absorb": "firm"}, [YEAR, FIRM]),
    "trend": ({"absorb": "id[t]"}, [ID, ("id", TREND)]),
    "quadratic": ({"absorb": "id[t, I(t**2)]"}, [ID, ("id", TREND), ("id", f"({TREND})**2")]),
    "trend and years": ({"effects": "twoway", "absorb": ["id[t]", "firm"]}, [ID, YEAR, FIRM, ("id", TREND)]),
    "state trend": ({"effects": "twoway", "absorb": "state[t]"}, [ID, YEAR, ("state", TREND)]),
    "firm slopes": ({"effects": None, "absorb": "firm[q + t]"}, [FIRM, ("firm", "q"), ("firm", TREND)]),
    "both": ({"absorb": ["id[q]", "firm[t]"]}, [ID, ("id", "q"), FIRM, ("firm", TREND)]),
    "year slopes": ({"absorb": "t[state]"}, [ID, YEAR, ("t", "state")]),
}


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("firms", [12, 90])
@pytest.mark.parametrize("model", MODELS)
def test_effects_and_slopes_equal_the_regression_with_dummies(model, firms, weights):
    (options, columns), frame = MODELS[model], workers(firms=firms, n=100)
    b, errors, clustered, residuals, df = by_dummies(frame, columns, weights)
    result = fit(frame, weights=weights, **options)
    assert list(result.params.index) == ["x", "z"] and result.df_resid == df
    assert not any("left out" in note for note in result.notes)
    np.testing.assert_allclose([result.params, result.bse], [b, errors], rtol=1e-8)
    np.testing.assert_allclose(result.with_cov("cluster", small_sample=False).bse, clustered, rtol=1e-8)
    np.testing.assert_allclose(result.resid, residuals, atol=1e-8)
    np.testing.assert_allclose(result.predict(frame), frame["y"] - residuals, atol=1e-6)


@pytest.mark.parametrize("mode", ["never", "always"])
@pytest.mark.parametrize("shape", [(700, 4, 450), (12, 450, 3)], ids=["many firms", "many periods"])
def test_the_iteration_equals_the_regression_with_dummies(shape, mode, monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setenv("PANELNB_FAST", mode)
    frame = workers(*shape, keep=0.7).assign(firm=lambda f: f["firm"] * (shape[2] > 3))
    b, _, clustered, _, df = by_dummies(frame, [ID, YEAR, FIRM], "w")
    shuffled = frame.sample(frac=1, random_state=0)
    result = fit(shuffled, effects="twoway", absorb="firm", weights="w", cov="cluster", small_sample=False)
    np.testing.assert_allclose([result.params, result.bse], [b, clustered], rtol=1e-9)
    assert result.df_resid == df


@pytest.mark.parametrize(
    ("key", "options"), [("id", {"absorb": "id[t]"}), ("firm", {"effects": None, "absorb": "firm[t]"})]
)
def test_intercepts_and_slopes_come_back_with_their_errors(key, options):
    frame = workers(20, keep=1).assign(t=lambda f: f["t"] - 1995)
    X = np.hstack([dummies(frame, [(key, None), (key, "t")]), frame[["x", "z"]]])
    b, (ssr,), *_ = np.linalg.lstsq(X, frame["y"], rcond=None)
    expected = np.c_[b, np.sqrt(np.diag(np.linalg.inv(X.T @ X)) * ssr / (len(X) - len(b)))][:-2]
    result = pickle.loads(pickle.dumps(fit(frame, **options)))
    np.testing.assert_allclose(np.vstack([result.effects(key), result.effects(f"{key}[t]")]), expected, rtol=1e-7)


def test_a_trend_is_extended_only_for_an_entity_that_has_one():
    frame = workers(10, keep=1).query("id > 0 or t == 2000")
    result = fit(frame, absorb="id[t]")
    later = result.predict(pd.DataFrame({"id": [0, 1], "t": 2010, "x": 0.0, "z": 0.0}))
    intercept, slope = (result.effects(name)["estimate"] for name in ("id", "id[t]"))
    assert np.isnan(later[0]) and np.isnan(slope[0])
    assert later[1] == pytest.approx(intercept[1] + 2010 * slope[1])


@pytest.mark.parametrize("spell", [lambda t: pd.to_datetime(t.astype(str)), lambda t: "wave " + (t - 1995).astype(str)])
def test_a_trend_in_dates_or_text_counts_periods(spell):
    frame = workers().query("t != 2002")
    spelt = frame.assign(t=spell(frame["t"]))
    result, expected = fit(spelt, absorb="id[t]"), fit(frame, absorb="id[t]")
    np.testing.assert_allclose(result.params, expected.params)
    np.testing.assert_allclose(result.predict(spelt.tail(9)), expected.predict(frame.tail(9)))


def test_slopes_on_a_lazy_panel_and_on_awkward_names():
    frame = workers().rename(columns={"q": "size (log), 2020", "firm": "firm [old]"})
    options = {"effects": "twoway", "absorb": ["id[size (log), 2020]", "`firm [old]`[t]"], "cov": "cluster"}
    expected = fit(workers(), **options | {"absorb": ["id[q]", "firm[t]"]})
    for table in (frame, pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=2)):
        result = fit(table, **options)
        np.testing.assert_allclose([result.params, result.bse], [expected.params, expected.bse])


def test_a_regressor_that_carries_a_slope_is_reported_and_missing_values_leave_the_sample():
    frame = workers()
    frame.loc[:2, "q"] = np.nan
    result = fit(frame, "y ~ x + q", absorb="id[q]")
    assert list(result.params.index) == ["x"] and result.nobs == len(frame) - 3
    assert any(note.startswith("q left out") for note in result.notes)


def test_intervals_cover_when_entities_have_their_own_trends():
    fits = [fit(workers(seed=seed), absorb="id[t]", cov="cluster") for seed in range(100)]
    assert np.mean([abs(one.params["x"] - 1) < 2 * one.bse["x"] for one in fits]) > 0.9


@pytest.mark.parametrize(
    ("effect", "options"),
    [("3e7 * (t - 2000)", {}), ("3e7 * (t - 2000) + 1e5 * firm", {"absorb": "firm"}), ("1e5 * id", {"absorb": "firm"})],
)
def test_huge_effects_in_the_outcome_leave_the_slopes(effect, options):
    frame = workers(900, 4, 600)
    huge = frame.assign(y=frame["y"] + frame.eval(effect))
    result, expected = (fit(one, effects="twoway", cov="cluster", **options) for one in (huge, frame))
    np.testing.assert_allclose([result.params, result.bse], [expected.params, expected.bse], rtol=1e-6)


@pytest.mark.parametrize("periods", [70, 450])
def test_many_time_effects_have_standard_errors(periods):
    frame = workers(30, periods, keep=0.2)
    years = pd.get_dummies(frame["t"]).to_numpy(float)
    X = np.hstack([years[:, :-1] - years[:, -1:], dummies(frame, [ID]), frame[["x", "z"]]])
    result = fit(frame, effects="twoway")
    errors = np.sqrt(np.diag(np.linalg.inv(X.T @ X))) * result.stats["sigma_error"]
    got = np.r_[result.effects("time")["std_error"].iloc[:-1], result.effects("entity")["std_error"]]
    np.testing.assert_allclose(got, errors[:-2], rtol=1e-7)


def test_unconnected_groups_each_cost_a_level():
    frame = workers(600, keep=1).assign(firm=lambda f: f["id"] // 2 * 2 + f["t"] % 2)
    assert fit(frame, absorb="firm").df_resid == 3600 - 600 - 300 - 2


def test_many_lengths_of_entity_cost_no_extra_memory():
    frame, names = workers(900, 100, keep=1), [f"v{k}" for k in range(60)]
    frame[names] = np.random.default_rng(0).normal(size=(len(frame), 60))
    peaks = []
    for rows in (frame["t"] - 2000 < 2 + frame["id"] % 99, frame["id"] < 500):
        panel = pn.Panel(frame[rows], "id", "t")
        tracemalloc.start()
        pn.fixed_effects("y ~ " + " + ".join(names), panel)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[0] < 2 * peaks[1]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the resident size")
def test_import_and_small_fits_leave_the_allocator_and_numba_alone():
    script = """
import sys, numpy as np, panelnb as pn
resident = lambda: int(open("/proc/self/statm").read().split()[1]) * 4096
for _ in range(2):
    pn.fixed_effects("n ~ w", pn.datasets.load("empluk"), effects="twoway", cov="cluster")
before, arrays = resident(), [np.ones(2_500_000) for _ in range(15)]
last = arrays[-1]
del arrays
assert resident() - before < 100e6 and "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("effects", ["entity", "twoway"])
def test_many_firms_that_nobody_leaves_change_nothing(effects):
    data = pn.simulate(2000, 4, missing=0.1, seed=0).assign(firm="entity // 4")
    plain, absorbed = (pn.fixed_effects("y ~ x1", data, effects=effects, absorb=firm) for firm in (None, "firm"))
    np.testing.assert_allclose([absorbed.params, absorbed.bse], [plain.params, plain.bse], rtol=1e-9)
    assert absorbed.df_resid == plain.df_resid
