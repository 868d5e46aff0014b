"""The short cuts for long columns give what pandas gives, with the compiled loops and without."""

import os
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import panelnb as pn
from panelnb.engine.data.layout import coded
from panelnb.engine.fast.text import hashed
from panelnb.engine.fast.threads import LONG

pytest.importorskip("numba")
pa = pytest.importorskip("pyarrow")

ROUTES = pytest.mark.parametrize(("mode", "threads"), [("never", "1"), ("never", "2"), ("always", "3")])
TEXTS = [object, "string[python]", "string[pyarrow]", pd.ArrowDtype(pa.string())]
NUMBERS = ["int16", "uint8", "uint64", "float32", "float64", "Int64", "UInt32", "Float64", "int64[pyarrow]"]


def route(mode, threads):
    return mock.patch.dict(os.environ, PANELNB_FAST=mode, OMP_NUM_THREADS=threads)


@ROUTES
@given(
    stem=st.text(max_size=70),
    odd=st.lists(st.none() | st.text("ab é\U0001f600", max_size=20) | st.text(), max_size=8),
    dtype=st.sampled_from(TEXTS),
)
@example(stem="", odd=["a", "a\0", "a\0\0", "a\0b"], dtype="string[pyarrow]")
@example(stem="", odd=["", " ", "\uffff", "\U00010000"], dtype=object)
def test_text_is_coded_in_sorted_order(mode, threads, stem, odd, dtype):
    if dtype in TEXTS[:2]:  # pandas reads Python's strings only up to a zero byte
        stem, odd = stem.replace("\0", ""), [name and name.replace("\0", "") for name in odd]
    names = [*(f"{stem}{k}" for k in range(2500)), *odd, *(stem + name for name in odd if name)]
    rows = np.random.default_rng(0).permutation(LONG + 3) % len(names)
    expected = sorted({name for name in names if name and name.strip()})
    rank = {name: k for k, name in enumerate(expected)}
    column = pd.Series(names, dtype=dtype).take(rows)
    with route(mode, threads):
        codes, labels = coded(pd.concat([column.iloc[3:50], column.iloc[50:]]))  # Arrow holds this as two slices
    assert list(labels) == expected and labels.dtype == pd.factorize(column[:9])[1].dtype
    assert (codes == np.array([rank.get(name, -1) for name in names])[rows[3:]]).all()


@ROUTES
@pytest.mark.parametrize("others", [[7, 2.5], ["\ud800"], [None, np.nan, pd.NA]], ids=ascii)
def test_objects_that_are_not_plain_text_are_left_to_pandas(mode, threads, others):
    column = pd.Series([*map(str, range(LONG)), *others], dtype=object)
    with route(mode, threads):
        (codes, labels), expected = hashed(column), pd.factorize(column, sort=True)
    assert (codes == expected[0]).all() and labels.equals(expected[1])


@pytest.mark.parametrize("dtype", NUMBERS)
@given(numbers=st.lists(st.integers(0, 12), min_size=1, max_size=30))
def test_whole_numbers_are_coded_alike_however_they_are_stored(dtype, numbers):
    codes, labels = coded(pd.Series(numbers, dtype=dtype))
    assert list(labels) == sorted(set(numbers)) and list(labels[codes]) == numbers
    assert labels.dtype == ("int64" if dtype == "int16" else dtype)


@pytest.mark.parametrize(
    "column",
    [
        *(pd.Series([2.0, 1.0, odd]) for odd in (1.5, np.nan, np.inf, -np.inf, 1e300)),
        *(pd.Series([sign * 2.0**63] * 2) for sign in (1, -1)),
        pd.Series([2**64 - 1, 2**64 - 2, 0], dtype="uint64"),
        pd.Series([2**60 + 1, 2**60, None], dtype="Int64"),
        pd.Series([2, None, 1], dtype="int64[pyarrow]"),
    ],
)
def test_numbers_that_are_not_small_and_whole_stay_apart(column):
    (codes, labels), expected = coded(column), pd.factorize(column, sort=True)
    assert (codes == expected[0]).all() and labels.identical(expected[1])


@ROUTES
@pytest.mark.parametrize("keyless", [0, 5])
def test_a_long_shuffled_table_gives_the_regression_on_deviations(mode, threads, keyless):
    rng, n = np.random.default_rng(0), LONG + 1000
    cells = rng.permutation(2 * n)[:n]
    frame = pd.DataFrame({"id": [f"firm {k}" for k in cells // 10], "t": cells % 10, "y": rng.normal(size=n)})
    frame["single"], frame["flag"] = rng.normal(size=n).astype("float32"), rng.random(n) < 0.5
    frame["count"], frame["nullable"] = rng.integers(9, size=n), pd.array(rng.integers(9, size=n), "Int64")
    frame.loc[frame.index[:keyless], "id"] = None
    names, before = ["single", "flag", "count", "nullable"], frame.copy()
    with route(mode, threads):
        fit = pn.fixed_effects("y ~ " + " + ".join(names), pn.Panel(frame, "id", "t"))
    values = frame.iloc[keyless:][["y", *names]].astype(float)
    y, X = np.hsplit((values - values.groupby(frame["id"]).transform("mean")).to_numpy(), [1])
    np.testing.assert_allclose(fit.params[names], np.linalg.lstsq(X, y, rcond=None)[0][:, 0], rtol=1e-8)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("dtype", [*TEXTS, "str", "int64", "float64", "datetime64[s]", "category"])
@pytest.mark.parametrize("holes", [False, True])
def test_a_column_in_runs_is_coded_as_pandas_codes_it(dtype, holes):
    rng = np.random.default_rng(0)
    column = pd.Series(rng.integers(3000, size=LONG // 3).repeat(rng.integers(1, 9, LONG // 3)) * 1009)
    column = (column if dtype in ("int64", "float64", "datetime64[s]") else column.map(str)).astype(dtype)
    column = column.mask(holes & (column.index % 1000 < 2))
    (codes, labels), expected = coded(column), pd.factorize(column, sort=True)
    assert (codes == expected[0]).all() and labels.identical(expected[1])


def test_runs_of_objects_that_cannot_be_compared_are_left_to_pandas():
    column = pd.Series(["b", pd.NA, "a"], dtype=object).repeat(LONG)
    assert (coded(column)[0] == np.repeat([1, -1, 0], LONG)).all()


@pytest.mark.parametrize("row", [1, LONG - 1, LONG, 2 * LONG + 9])
def test_one_row_out_of_place_is_noticed_wherever_it_is(row):
    frame = pd.DataFrame({"x": np.arange(2 * LONG + 10)}).assign(id=lambda f: f.x // 7, t=lambda f: f.x % 7)
    order = frame["x"].to_numpy().copy()
    order[[row - 1, row]] = row, row - 1
    assert (pn.Panel(frame.take(order), "id", "t").frame["x"] == frame["x"]).all()
    order[row] = row
    with pytest.raises(pn.PanelError, match="1 row repeated"):
        pn.Panel(frame.take(order), "id", "t")


@pytest.mark.parametrize("periods", [9, 3 * LONG])
@pytest.mark.parametrize("steps", [1, 3, -2])
def test_lags_reach_across_the_pieces_of_a_long_panel(periods, steps):
    cells = np.flatnonzero(np.random.default_rng(0).random(4 * LONG) < 0.7)
    keys = pd.MultiIndex.from_arrays(np.divmod(cells, periods), names=["id", "t"])
    expected = keys.get_indexer(pd.MultiIndex.from_arrays([cells // periods, cells % periods - steps]))
    assert (pn.Panel(keys.to_frame(index=False), "id", "t").layout.earlier(steps) == expected).all()
