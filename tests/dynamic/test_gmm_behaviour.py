"""What GMM does with messy input, and what its results offer."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelnb as pn
from panelnb import GMMStyle, IVStyle
from panelnb.engine.fit.blocks import Rows
from panelnb.engine.gmm import stacks
from panelnb.engine.gmm.weights import count_instruments

pytestmark = pytest.mark.filterwarnings("error")
FRAME = pn.datasets.load("empluk").frame.query("(7 * firm + year) % 17 != 0")
FORMULA = "n ~ lag(n, 1) + w + k"
both = pytest.mark.parametrize("estimator", [pn.difference_gmm, pn.system_gmm])
transforms = pytest.mark.parametrize("transform", ["difference", "orthogonal"])


def panel(frame=FRAME, **columns):
    return pn.Panel(frame.assign(**columns), "firm", "year")


def figures(fit):
    return [*fit.params, *fit.bse, fit.nobs, fit.n_entities, *(test.statistic for test in fit.tests.values())]


def padded(frame):
    """Every absent row as an all-missing one, with a further year at each end and a further firm."""
    cells = pd.MultiIndex.from_product([range(141), range(1975, 1986)], names=["firm", "year"])
    return frame.set_index(["firm", "year"]).reindex(cells).reset_index()


DISGUISES = {
    "shuffled": lambda f: f.sample(frac=1, random_state=1).set_axis(np.zeros(len(f), int)),
    "padded": padded,
    "text periods": lambda f: f.assign(year=(f.year - 1970).astype(str), firm=f.firm.astype(str)),
    "dates": lambda f: f.assign(year=pd.to_datetime(f.year.astype(str))),
    "every fifth year": lambda f: f.assign(year=5.0 * f.year),
    "nullable": lambda f: f.convert_dtypes(),
}


@both
@transforms
@pytest.mark.parametrize("disguise", DISGUISES)
def test_the_form_of_the_data_does_not_matter(estimator, transform, disguise):
    options = {"predetermined": "lag(w, 1)", "max_lag": 3, "time_effects": True, "transform": transform}
    frame = DISGUISES[disguise](FRAME)
    before = frame.copy()
    assert_allclose(
        figures(estimator(FORMULA, panel(frame), **options)), figures(estimator(FORMULA, panel(), **options)), rtol=1e-6
    )
    pd.testing.assert_frame_equal(frame, before)


@both
@transforms
@pytest.mark.parametrize(("name", "scale", "shift"), [("w", 1e-8, 0), ("w", 1e12, 0), ("k", 1e12, 0), ("k", 1, 1e6)])
def test_units_do_not_matter(estimator, transform, name, scale, shift):
    options = {"endog": "w", "max_lag": 3, "transform": transform}
    plain, fit = (
        estimator(FORMULA, panel(**{name: FRAME[name] * a + b}), **options) for a, b in [(1, 0), (scale, shift)]
    )
    slopes, factors = ["lag(n, 1)", "w", "k"], np.array([1, *(scale if x == name else 1 for x in "wk")])
    assert_allclose(fit.params[slopes] * factors, plain.params[slopes], rtol=1e-6)
    assert_allclose(fit.bse[slopes] * factors, plain.bse[slopes], rtol=1e-6)
    assert_allclose(figures(fit)[-6:], figures(plain)[-6:], rtol=1e-6)
    assert_allclose(fit.resid, plain.resid, atol=1e-6)
    assert_allclose(fit.difference_in_hansen()["statistic"], plain.difference_in_hansen()["statistic"], rtol=1e-5)


@both
@pytest.mark.parametrize("cluster", [None, "pair"])
def test_every_pass_is_a_picklable_sum_over_entities(estimator, cluster, monkeypatch):
    def everything():
        fit = estimator(FORMULA, panel(pair=FRAME.firm % 70), time_effects=True, max_lag=3, cluster=cluster)
        return [*figures(fit), fit.ar_test(3).statistic, *fit.resid, *fit.instrument_matrix().to_numpy().ravel()]

    expected, total = everything(), Rows.total
    monkeypatch.setattr(stacks, "CHUNK_CELLS", 2000)
    monkeypatch.setattr(Rows, "total", lambda rows, work, shared: total(rows, pickle.loads(pickle.dumps(work)), shared))
    assert_allclose(everything(), expected, rtol=1e-7, atol=1e-10)


@both
def test_a_pickled_result_still_answers(estimator):
    fit = estimator(FORMULA, panel(), instruments=[GMMStyle("n", (2, 3)), IVStyle(["w", "k"])])
    copy = pickle.loads(pickle.dumps(fit))
    assert repr(copy) == repr(fit)
    pd.testing.assert_frame_equal(copy.difference_in_hansen(), fit.difference_in_hansen())
    assert_allclose(figures(copy.refit(collapse=True)), figures(fit.refit(collapse=True)))


def test_instruments_follow_the_calendar_and_outlive_incomplete_rows():
    frame = pn.simulate(100, 8, gamma=0.5, seed=0).frame
    first = frame.entity == 1
    frame.loc[first & (frame.time == 2), "x1"] = np.nan
    y = frame[first].set_index("time").y
    fit = pn.difference_gmm("y ~ lag(y, 1) + x1", pn.Panel(frame[~first | (frame.time != 4)], "entity", "time"))
    Z = fit.instrument_matrix(1)
    assert Z.index.tolist() == [("difference", 7), ("difference", 8)]
    assert Z.shape[1] == fit.stats["n_instruments"]
    assert [Z.loc[("difference", 7), (f"lag(y, {s})", 7)] for s in range(2, 7)] == [y[5], 0, y[3], y[2], y[1]]


def test_a_missing_category_does_not_erase_the_history_of_other_variables():
    frame = FRAME.assign(big=(FRAME.ys > FRAME.ys.median()).astype(float).where(FRAME.index % 19 > 0))
    fits = [pn.system_gmm(f"{FORMULA} + {big}", panel(frame), endog="w", max_lag=3) for big in ("big", "C(big)")]
    assert_allclose(*map(figures, fits))


def test_a_lag_inside_a_log_is_the_lagged_outcome():
    fits = [pn.difference_gmm(f"log(emp) ~ {term} + w", panel()) for term in ("log(lag(emp, 1))", "lag(log(emp), 1)")]
    assert_allclose(fits[0].params, fits[1].params)


def test_three_periods_give_estimates_and_mark_the_tests():
    fit = pn.difference_gmm("y ~ lag(y, 1) + x1", pn.simulate(200, 3, gamma=0.5, seed=0))
    assert np.isfinite(fit.bse).all() and all(
        fit.tests[name].unavailable for name in ("ar1", "ar2", "sargan", "hansen")
    )
    assert "2 periods apart" in fit.tests["ar2"].reading and "Unavailable" in repr(fit) and fit._repr_html_()
    assert fit.difference_in_hansen()["statistic"].isna().all() and fit.ar_test(50).unavailable


@both
def test_more_instruments_than_entities(estimator):
    with pytest.warns(pn.PanelWarning) as caught:
        fit = estimator("y ~ lag(y, 1) + x1", pn.simulate(20, 12, gamma=0.5, seed=0))
    messages = [str(warning.message) for warning in caught]
    assert "outnumber the 20 entities" in messages[0] and "generalised inverse" in messages[1]
    assert set(messages) <= set(fit.notes) and fit.tests["hansen"].statistic <= 20


def test_too_few_clusters_for_a_second_step():
    data = panel(half=FRAME.firm % 2)
    with pytest.raises(pn.PanelError, match="steps=1"):
        pn.difference_gmm(FORMULA, data, cluster="half")
    with pytest.warns(pn.PanelWarning):
        fit = pn.difference_gmm(FORMULA, data, cluster="half", steps=1)
    assert fit.tests["hansen"].unavailable and fit.difference_in_hansen()["statistic"].isna().all()


@transforms
def test_columns_that_are_left_out_are_named_and_change_nothing(transform):
    data = panel(size=FRAME.firm / 7, trend=FRAME.year**2 / 3, twice=2 * FRAME.w)
    options = {"time_effects": True, "transform": transform}
    fit = pn.difference_gmm(f"{FORMULA} + size + trend + twice", data, **options)
    assert_allclose(figures(fit), figures(pn.difference_gmm(FORMULA, data, **options)), rtol=1e-6)
    assert "size left out: it never changes" in " ".join(fit.notes) and "trend, twice left out: collinear" in " ".join(
        fit.notes
    )
    assert "size" in pn.system_gmm(f"{FORMULA} + size", data, transform=transform).params


@both
@transforms
def test_time_effects_are_dummies(estimator, transform):
    fit = estimator(FORMULA, panel(), time_effects=True, transform=transform)
    dummies = estimator(f"{FORMULA} + C(year)", panel(), transform=transform)
    assert fit.names == dummies.names
    assert_allclose(figures(fit), figures(dummies), rtol=1e-6)


@both
def test_ways_of_saying_the_same(estimator):
    formula, data = "n ~ lag(n, 1) + lag(w, [0, 1]) + k", panel()
    groups = [GMMStyle("lag(n, 1)", (1, 2)), GMMStyle("w", (2, 3)), IVStyle(["k", "ys"])]
    expected = figures(estimator(formula, data, instruments=groups))
    added = estimator(formula, data, endog=["w", "lag(n, 1)"], max_lag=3, instruments=[IVStyle("ys")])
    assert_allclose(figures(added), expected, rtol=1e-7)
    shifted = estimator(formula, data, predetermined="lag(w, 1)")
    assert_allclose(figures(shifted), figures(estimator(formula, data, endog="w")), rtol=1e-7)
    twice = estimator(formula, data, instruments=[*groups, GMMStyle("n", (2, 2))])
    assert_allclose(figures(twice), expected, rtol=1e-7)
    assert "implied by the others" in twice.notes[-1] and twice.difference_in_hansen()["df"].iloc[3] == 0
    bracket = estimator("n ~ lag(n, 1) + [w ~ ys] + k", data)
    assert_allclose(figures(bracket), figures(estimator(FORMULA, data, instruments=[GMMStyle("n"), groups[2]])))


def test_awkward_names():
    data = panel(FRAME.rename(columns={"n": "jobs (log)", "w": "<b>&_%"}))
    fit = pn.system_gmm("`jobs (log)` ~ lag(`jobs (log)`, 1) + `<b>&_%` + k", data, endog=["<b>&_%"])
    assert_allclose(figures(fit), figures(pn.system_gmm(FORMULA, panel(), endog=["w"])))
    assert "<b>&_%" not in fit._repr_html_() and fit.long_run().index.tolist() == ["<b>&_%", "k"]


@both
@transforms
def test_residuals_and_predictions(estimator, transform):
    fit, data = estimator(FORMULA, panel(), time_effects=True, transform=transform), panel()
    n, w, k = (data.matrix(name) for name in "nwk")
    effects = pd.Series({year: fit.params.get(f"C(year)[T.{year}]", 0) for year in n.index})
    level = (fit.params["lag(n, 1)"] * n.shift() + fit.params["w"] * w + fit.params["k"] * k).add(effects, axis=0)
    errors = n - level - fit.params["Intercept"] if estimator is pn.system_gmm else (n - level).diff()
    assert_allclose(fit.resid, errors.unstack().dropna(), atol=1e-12)
    with pytest.warns(pn.PanelWarning, match="No prediction"):
        predicted = fit.predict(FRAME.set_index(["firm", "year"]).iloc[::-1])
    assert_allclose(predicted.loc[fit.resid.index], fit.fittedvalues, atol=1e-12)


def test_long_run_effects_are_the_delta_method():
    fit = pn.difference_gmm("n ~ lag(n, [1, 2]) + lag(w, [0, 1]) + k", panel(), time_effects=True)
    expected = fit.nonlinear([f"({top}) / (1 - lag(n, 1) - lag(n, 2))" for top in ("w + lag(w, 1)", "k")])
    assert_allclose(fit.long_run(), expected, rtol=1e-6)
    with pytest.warns(pn.PanelWarning, match="not stable"):
        pn.difference_gmm("y ~ lag(y, 1) + x1", pn.simulate(200, 6, gamma=1.05, seed=0)).long_run()


@pytest.mark.parametrize("options", [{}, {"collapse": True}, {"endog": "w", "max_lag": 3, "time_effects": True}])
def test_counting_agrees_with_fitting(options):
    for system, estimator in enumerate([pn.difference_gmm, pn.system_gmm]):
        fit = estimator(FORMULA, panel(), **options)
        expected = (fit.stats["n_instruments"], fit.n_entities, True)
        assert count_instruments(FORMULA, panel(), bool(system), **options) == expected


def test_a_huge_set_is_counted_and_refused_but_fits_when_collapsed():
    long = pn.simulate(300, 100, gamma=0.5, seed=0)
    assert count_instruments("y ~ lag(y, 1)", long) == (98 * 99 // 2, 300, False)
    with pytest.raises(pn.PanelError, match="collapse=True.*max_lag"):
        pn.difference_gmm("y ~ lag(y, 1)", long)
    tracemalloc.start()
    pn.system_gmm("y ~ lag(y, 1)", long, collapse=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * 200 * 100 * 8 / 2  # half of what the dense Z would take


@pytest.mark.parametrize(
    ("formula", "options", "phrase"),
    [
        (f"{FORMULA} + w:k", {"endog": "w"}, "w:k is treated as strictly exogenous"),
        (f"{FORMULA} + lag(n, 1):k", {}, "involves n"),
        (FORMULA, {"instruments": [GMMStyle("n", (1, 3)), IVStyle(["w", "k"])]}, "Lag 1 of the outcome"),
        (FORMULA, {"instruments": [GMMStyle("n"), IVStyle(["lag(n, 1)", "w", "k"])]}, "Lag 1 of the outcome"),
    ],
)
def test_invalid_instruments_are_doubted(formula, options, phrase):
    with pytest.warns(pn.PanelWarning, match=phrase):
        assert phrase in " ".join(pn.difference_gmm(formula, panel(), **options).notes)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"steps": 3}, "steps=3"),
        ({"h": 0}, "h=0"),
        ({"transform": "within"}, "'orthogonal'"),
        ({"cov": "driscoll_kraay"}, "'robust'"),
        ({"collapse": "no"}, "collapse="),
        ({"max_lag": 1}, "at least 2"),
        ({"max_lag": 2.5}, "whole number"),
        ({"endog": "wage"}, "not a regressor"),
        ({"endog": [1]}, "named by text"),
        ({"endog": "w", "predetermined": "w"}, "Choose one"),
        ({"instruments": ["n"]}, "GMMStyle"),
        ({"instruments": [GMMStyle("wages")]}, "Did you mean 'wage'"),
        ({"instruments": [GMMStyle("C(sector)")]}, "numeric"),
        ({"instruments": [GMMStyle("n", equation="level")]}, "no level equation"),
        ({"instruments": [GMMStyle("n", (20, None))]}, "not identified"),
        ({"instruments": [IVStyle("k")]}, "not identified"),
        ({"instruments": [GMMStyle("n"), IVStyle("lag(k, 9)")]}, "No entity"),
        ({"cluster": "year"}, "changes within"),
        ({"cluster": "emp"}, "changes within"),
        ({"cluster": ["firm", "sector"]}, "one way"),
    ],
)
def test_refusals(options, phrase):
    with pytest.raises(pn.PanelError, match=phrase):
        pn.difference_gmm(FORMULA, panel(), **options)


@both
def test_refusals_of_thin_data(estimator):
    for frame, phrase in [(FRAME[FRAME.year < 1978], "two usable periods"), (FRAME[FRAME.firm == 2], "many entities")]:
        with pytest.raises(pn.PanelError, match=phrase), warnings.catch_warnings(action="ignore"):
            estimator(FORMULA, panel(frame))
    with pytest.raises(pn.PanelError, match="not in the fit"):
        estimator(FORMULA, panel()).instrument_matrix(999)
    with pytest.raises(pn.PanelError, match="no option lags"):
        estimator(FORMULA, panel()).with_cov("robust", lags=2)


def test_a_missing_cluster_label_costs_its_row_alone():
    blank = (FRAME.firm == 3) & (FRAME.year == 1980)
    fit = pn.system_gmm(FORMULA, panel(pair=(FRAME.firm // 2).mask(blank)), cluster="pair")
    same = pn.system_gmm(FORMULA, panel(pair=FRAME.firm // 2, w=FRAME.w.mask(blank)), cluster="pair")
    assert_allclose(figures(fit), figures(same))
    assert "1 row left out: pair is missing, so its group is unknown." in fit.notes


@both
def test_an_exact_fit_is_refused_and_a_remote_instrument_is_doubted(estimator):
    with pytest.raises(pn.PanelError, match="exactly"):
        estimator(FORMULA, panel(n=2 * FRAME.w + 1))
    with pytest.warns(pn.PanelWarning, match="mean of w dwarfs"):
        estimator(FORMULA, panel(w=FRAME.w + 1e4), endog="w", max_lag=2)


@pytest.mark.parametrize("term", ["lag(n, 1):k", "I(lag(n, 1) ** 2)"])
def test_long_run_refuses_dynamics_that_are_not_plain_lags(term):
    fit = pn.difference_gmm(f"n ~ lag(n, 1) + w + {term}", pn.Panel(FRAME, "firm", "year"), endog=term, collapse=True)
    with pytest.raises(pn.PanelError, match="nonlinear"):
        fit.long_run()


def test_a_group_that_gives_no_instrument_is_named():
    instruments = [GMMStyle("n"), GMMStyle("w", (20, 30))]
    with pytest.warns(pn.PanelWarning, match="No instrument comes from lags 20 to 30 of w"):
        pn.difference_gmm(FORMULA, pn.Panel(FRAME, "firm", "year"), instruments=instruments)


def test_text_is_not_taken_for_true():
    with pytest.raises(pn.PanelError, match="collapse='no'"):
        GMMStyle("n", collapse="no")
    with pytest.raises(pn.PanelError, match="transform='no'"):
        IVStyle("n", transform="no")


@pytest.mark.parametrize("estimator", [pn.difference_gmm, pn.system_gmm, pn.anderson_hsiao, pn.half_panel_jackknife])
def test_swapped_arguments_are_explained(estimator):
    with pytest.raises(pn.PanelError, match="first argument must be a formula"):
        estimator(pn.Panel(FRAME, "firm", "year"), FORMULA)
