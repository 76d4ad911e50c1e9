"""Books of trades from a DataFrame, a list or a file."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import pytest
from common import ROOT, assert_near, black_scholes_call, numbers

import levymc

MARKET = {
    "today": date(2027, 1, 15),
    "model": {"type": "brownian", "sigma": 0.2},
    "market": {"spot": 100, "rate": 0.05},
}
TRADES = [
    {"name": "=A1", "type": "european", "option": "call", "strike": 95, "maturity": date(2028, 1, 15)},
    {"name": "asian", "type": "asian", "option": "put", "strike": [90, 100], "monitoring": 12},
    {"name": "barrier", "type": "barrier", "option": "call", "strike": 100, "knock": "out", "lower": 80.5},
    {"name": "coupon", "type": "contract", "event": [{"dates": [0.5, 1], "script": "pay s > 100"}]},
]


def priced(problem=MARKET, **keywords):
    return levymc.estimate(problem, 0.02, seed=1, **keywords)


@pytest.mark.parametrize(
    "form",
    [
        list,
        pd.DataFrame,
        lambda rows: pd.DataFrame(rows).convert_dtypes(),
        lambda rows: pd.DataFrame(rows).astype({"maturity": "datetime64[ns]"}),
        lambda rows: pd.DataFrame(rows).rename(columns=str.title),
    ],
)
def test_trades_are_the_functionals_that_they_spell(form):
    book = priced(trades=form(TRADES))
    assert numbers(book)["results"] == numbers(priced(MARKET | {"functional": TRADES}))["results"]
    assert all(outcome.reached for outcome in book.results)
    assert_near(book.results[0], black_scholes_call(95, 1))


def test_a_file_and_its_frame_agree():
    market, path = ROOT / "examples/problems/market.toml", ROOT / "examples/trades.csv"
    from_file, from_frame = priced(market, trades=path), priced(market, trades=pd.read_csv(path))
    assert numbers(from_file)["results"] == numbers(from_frame)["results"]


def test_settings_settle_what_a_file_leaves_open(tmp_path):
    path = tmp_path / "book.csv"
    path.write_text("type,option,strike,maturity\neuropean,call,100,01/02/2028\n")
    with pytest.raises(ValueError, match="01/02/2028"):
        priced(trades=path)
    assert_near(priced(trades=path, date_order="dmy"), black_scholes_call(100, 382 / 365))
    with pytest.raises(ValueError, match="date_order: applies only to trades that are read from a file"):
        priced(trades=TRADES, date_order="dmy")


def test_trades_follow_python_functionals_to_an_executor():
    problem = MARKET | {"functional": levymc.Functional(lambda paths: np.abs(paths.end), name="size")}
    here = priced(problem, trades=TRADES)
    with ThreadPoolExecutor(2) as pool:
        assert numbers(priced(problem, trades=TRADES, executor=pool)) == numbers(here)
    assert [outcome.name for outcome in here.results][:2] == ["size", "=A1"]


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("strike", -5, 'row b, column "strike" = "-5'),
        ("strike", np.inf, 'row b, column "strike" = "inf"'),
        ("maturity", date(2026, 1, 1), 'row b, column "maturity" = "2026-01-01"'),
        ("maturity", pd.Timedelta(days=3), "row b, column maturity = .*: is a duration"),
        ("option", None, 'row b, column "option": the value is missing'),
        ("rebat", 1, "rebat"),
    ],
)
def test_a_bad_cell_is_named_by_its_row_and_column(column, cell, message):
    frame = pd.DataFrame([TRADES[0], TRADES[0] | {"name": "other", column: cell}], index=["a", "b"])
    with pytest.raises(ValueError, match=message):
        priced(trades=frame)


@pytest.mark.parametrize("trades", [TRADES[0], 3, ["european"]])
def test_what_is_no_table_is_refused(trades):
    with pytest.raises(TypeError, match="trades"):
        priced(trades=trades)
