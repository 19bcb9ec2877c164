import pickle

import adaridge as ar
import numpy as np
import pandas as pd
import polars as pl
import pytest
import signals
from numpy.testing import assert_allclose, assert_array_equal


def test_every_container_gives_the_same_answer(rng, tmp_path):
    y = np.round(8 * signals.clear(9000, 6, rng))
    expected = ar.segment(y)
    np.save(tmp_path / "y.npy", y.astype(np.float32))
    packed = np.zeros(len(y), dtype=[("flag", "u1"), ("value", "f8")])
    packed["value"] = y
    forms = [
        *(y.astype(dtype) for dtype in ["f2", "f4", ">f8", "i2", "i8", object]),
        *(y.tolist(), pl.Series(y), pd.Series(y, index=y), pd.Series(y, dtype="Int64")),
        *(np.repeat(y, 3)[::3], y[::-1].copy()[::-1], packed["value"]),
        np.load(tmp_path / "y.npy", mmap_mode="r"),
    ]
    for form in forms:
        found = ar.segment(form)
        assert_array_equal(found.breakpoints, expected.breakpoints)
        assert_array_equal(found.means, expected.means)


@pytest.mark.parametrize("method", ["refined", "ar", "exact"])
@pytest.mark.parametrize("n", [400, 200_000])
def test_skipped_points_keep_their_places(n, method, rng):
    y = signals.clear(n, 6, rng)
    kept = rng.random(n) > 0.2
    kept[:3] = kept[-3:] = False
    expected = ar.segment(y[kept], method=method)
    gapped = np.where(kept, y, np.nan)
    for form, weights in [(gapped, None), (y, kept), (np.ma.masked_array(y, ~kept), None)]:
        found = ar.segment(form, weights=weights, method=method)
        assert_array_equal(found.breakpoints, np.flatnonzero(kept)[expected.breakpoints])
        assert_allclose(found.fitted()[kept], expected.fitted())
        assert found.n_skipped == n - kept.sum()
    assert_array_equal(gapped, np.where(kept, y, np.nan))


def test_results_pickle_and_print():
    found = ar.segment([0, 0, 0, 4, 4])
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)
    assert "breakpoints  [3]" in repr(found)
    assert found.breakpoints.dtype == np.int64


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": []}, "y is empty"),
        ({"y": None}, "y must hold real numbers"),
        ({"y": 3.0}, "y must be one-dimensional"),
        ({"y": np.ones((2, 2, 2))}, r"shape \(2, 2, 2\)"),
        ({"y": [[1], [1, 2]]}, "y is not a rectangular"),
        ({"y": [np.nan] * 3}, "y has no usable point"),
        ({"y": [0, -np.inf, 1]}, r"y\[1\] is -inf"),
        ({"y": [1j, 2]}, "not complex"),
        ({"y": ["1", "2"]}, "not text"),
        ({"y": [1.7e308, -1.7e308]}, "rescale"),
        ({"weights": [1, -1, 1]}, r"weights\[1\] is -1"),
        ({"weights": [1, np.nan, 1]}, r"weights\[1\] is NaN"),
        ({"weights": [1, 1]}, "weights has length 2"),
        ({"weights": [0, 0, 0]}, "zero weights"),
        ({"penalty": -1}, "penalty must not be negative"),
        ({"penalty": np.nan}, "penalty must be finite"),
        ({"penalty": "best"}, "unknown penalty 'best'.*'bic'"),
        ({"penalty": 3, "n_segments": 2}, "not both"),
        ({"method": "fast"}, "unknown method 'fast'"),
        ({"sigma": 0}, "sigma must be positive"),
        ({"sigma": 1e-200}, "sigma"),
        ({"min_size": 0}, "min_size must be at least 1"),
        ({"n_segments": 4}, "n_segments = 4"),
        ({"n_threads": 0}, "n_threads"),
        ({"clip_outliers": "no"}, "clip_outliers must be True or False"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ar.segment(**{"y": [1, 2, 4]} | change)
