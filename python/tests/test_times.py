"""Dates, curves, lists and contracts in built-in functionals."""

import math
import re
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from common import assert_near, black_scholes_call, normal_cdf, numbers

import levymc
from levymc import Market, Problem, functionals, models

MODEL = models.Brownian(0.2)
MARKET = Market(spot=100, rate=0.05)
TODAY, MIDDLE, END = date(2027, 1, 15), date(2027, 3, 29), date(2028, 1, 15)
DATE_TYPES = [
    lambda day: day,
    date.isoformat,
    lambda day: datetime(day.year, day.month, day.day),
    np.datetime64,
    lambda day: np.datetime64(day, "ns"),
    pd.Timestamp,
    lambda day: pd.Timestamp(day, tz="Asia/Tokyo"),
]


def estimate(functional, rmse=1e-6, market=MARKET, today=TODAY, **keys):
    return levymc.estimate(Problem(MODEL, functional, market=market, today=today, **keys), rmse, seed=1)


def geometric_asian(monitoring):
    return functionals.Asian("call", 100, average="geometric", monitoring=monitoring)


@pytest.mark.parametrize("as_date", DATE_TYPES)
def test_every_type_of_date_counts_actual_days_over_365(as_date):
    calls = [functionals.European("call", 100), functionals.European("call", 100, maturity=as_date(END))]
    first, second = estimate(calls, today=as_date(TODAY), horizon=as_date(MIDDLE)).results
    assert first.estimate == pytest.approx(black_scholes_call(100, 0.2), abs=4e-6)
    assert second.estimate == pytest.approx(black_scholes_call(100, 1), abs=4e-6)


@pytest.mark.parametrize(
    "monitoring",
    [
        (MIDDLE, END),
        [MIDDLE, 1],
        np.array([0.2, 1]),
        np.array([MIDDLE, END]),
        np.array([MIDDLE, END], "datetime64[D]"),
        np.array([MIDDLE, END], "datetime64[ns]"),
        pd.DatetimeIndex([MIDDLE, END]),
        pd.DatetimeIndex([MIDDLE, END], tz="Asia/Tokyo"),
        pd.Series(pd.to_datetime([MIDDLE, END]), index=[7, 3]),
        pd.Series([0.2, 1]),
    ],
)
def test_every_type_of_list_gives_the_same_dates(monitoring):
    assert numbers(estimate(geometric_asian(monitoring))) == numbers(estimate(geometric_asian([0.2, 1.0])))


def test_a_column_of_one_time_is_not_a_count():
    result = estimate(geometric_asian(pd.Series([2.0])), horizon=2)
    assert result.estimate == pytest.approx(black_scholes_call(100, 2), abs=4e-6)


@pytest.mark.parametrize(
    "curve",
    [
        [(0.2, 0.01), (1, 0.05)],
        np.array([[0.2, 0.01], [1, 0.05]]),
        {MIDDLE: 0.01, 1: 0.05},
        pd.Series([0.01, 0.05], index=pd.to_datetime([MIDDLE, END])),
        pd.Series([0.01, 0.05], index=[0.2, 1]),
        pd.DataFrame({"time": pd.to_datetime([MIDDLE, END]), "rate": [0.01, 0.05]}),
    ],
)
def test_every_type_of_curve_gives_black_scholes_at_its_zero_rate(curve):
    result = estimate(functionals.European("call", 100, maturity=0.6), market=Market(100, curve))
    zero_rate = (0.2 * 0.01 + 1 * 0.05) / 2 / 0.6
    assert result.estimate == pytest.approx(black_scholes_call(100, 0.6, zero_rate), abs=4e-6)


@pytest.mark.parametrize("strikes", [range(90, 111, 10), np.linspace(90, 110, 3), pd.Series([90, 100, 110])])
def test_a_python_functional_keeps_its_place_after_lists(strikes):
    listed = [
        functionals.European("call", strikes),
        levymc.Functional(lambda paths: paths.end**2, name="square"),
        {"type": "crossing", "Level": [0.1, -0.1]},
        levymc.Functional(lambda paths: paths.end + 1, name="shifted"),
    ]
    *calls, square, up, down, shifted = estimate(listed, 0.01).results
    for call, strike in zip(calls, [90, 100, 110], strict=True):
        assert call.estimate == pytest.approx(black_scholes_call(strike, 1), abs=0.04)
    assert [one.name for one in (square, up, down, shifted)] == [
        "square",
        "crossing 0.1",
        "crossing -0.1",
        "shifted",
    ]
    assert_near(square, 0.2**2 + 0.03**2)
    assert_near(shifted, 1.03)


def test_typed_contracts_have_their_exact_values():
    # With this rate X has no drift, so the reflection principle gives the chance of a touch.
    discount, touched = math.exp(-0.02), 2 * normal_cdf(-math.log(1.2) / 0.2)
    call = black_scholes_call(100, 1, 0.02)
    coupons = functionals.Event([MIDDLE, END], "count = count + 1")
    last = {"dates": [END], "script": "pay count * (s_max >= 120)"}
    cases = [
        (functionals.Touch("in", upper=120), discount * touched),
        (
            functionals.Barrier("call", 120, "out", upper=120, rebate=3, rebate_paid="expiry"),
            3 * discount * touched,
        ),
        (functionals.Contract([coupons, last], state={"count": np.int64(1)}), 3 * discount * touched),
        (functionals.Expression("crossed", level=math.log(1.2)), touched),
        (functionals.Asian("call", 100, monitoring=1, past_fixings=np.array([100.0])), call / 2),
        (functionals.Asian("call", monitoring=1, past_fixings=[100]), call / 2),
        (
            functionals.Lookback("put", monitoring=1, extreme_so_far=110),
            black_scholes_call(110, 1, 0.02) + 110 * discount - 100,
        ),
        (functionals.Range(window=(MIDDLE, END)), 0.4 * math.sqrt(0.8 * 2 / math.pi)),
    ]
    result = estimate([functional for functional, _ in cases], 0.01, market=Market(100, 0.02))
    for outcome, (_, exact) in zip(result.results, cases, strict=True):
        assert abs(outcome.estimate - exact) <= 4 * outcome.rmse + 1e-12, outcome.name


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizon": datetime(2028, 1, 15, 9, 30)}, "horizon = 2028-01-15 09:30:00: has a time of day"),
        ({"horizon": np.datetime64("2028-01-15T09")}, "has a time of day"),
        ({"horizon": pd.Timestamp(END) + pd.Timedelta(1, "ns")}, "has a time of day"),
        ({"horizon": pd.NaT}, "horizon = NaT: must be a date"),
        ({"horizon": np.datetime64("NaT", "D")}, "must be a date"),
        ({"horizon": np.timedelta64(3, "ns")}, "is a duration"),
        ({"horizon": timedelta(30)}, "is a duration"),
        ({"horizon": END, "today": None}, "needs `today`"),
        ({"market": Market(100, pd.Series([0.01, 0.02], index=[3, 4]))}, "a curve is a list of pairs"),
    ],
)
def test_a_bad_time_is_refused(keys, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        estimate(functionals.Terminal(), **keys)
