"""Tables are read by their names, whichever library holds them and wherever the names are."""

from collections import namedtuple
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from common import assert_near, black_scholes_call, numbers

import levymc
from levymc import Market, Problem, functionals, models

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MARKET = {
    "today": date(2027, 1, 15),
    "model": {"type": "brownian", "sigma": 0.2},
    "market": {"spot": 100, "rate": 0.05},
}
DAYS = [date(2027, 3, 29), date(2029, 1, 14)]
BOOK = {"type": ["european"] * 2, "option": ["call"] * 2, "strike": [95.0, 110.0], "maturity": DAYS}
PRICES = [black_scholes_call(95, 0.2), black_scholes_call(110, 2)]
FORMS = [
    pl.DataFrame,
    pa.table,
    pa.record_batch,
    lambda table: pd.DataFrame(table).to_records(index=False),
    lambda table: pd.DataFrame(table).set_index("maturity"),
    lambda table: pd.DataFrame(table).set_index("maturity", drop=False),
    lambda table: pd.DataFrame(table).set_index(["strike", "maturity"]),
    lambda table: pd.DataFrame(table).set_index("maturity", append=True).rename_axis([None, "Maturity"]),
]
LABELLED = [
    lambda table: pd.DataFrame(table).assign(trade_id=[7, 3]).set_index(["trade_id", "maturity"]),
    lambda table: pd.DataFrame(table).assign(date=DAYS[::-1]).set_index("date"),
]


def prices(problem=MARKET, **keywords):
    return [outcome.estimate for outcome in levymc.estimate(problem, 1e-7, **keywords).results]


@pytest.mark.parametrize("form", FORMS + LABELLED)
def test_trades_keep_every_column(form):
    assert prices(trades=form(BOOK)) == pytest.approx(PRICES, abs=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_quotes_keep_every_column(form):
    quotes = {key: BOOK[key] for key in ("option", "strike", "maturity")} | {"price": PRICES}
    (fit,) = levymc.calibrate(form(quotes), "brownian", today=MARKET["today"], **MARKET["market"]).fits
    assert fit.model["sigma"] == pytest.approx(0.2, abs=1e-6)


def test_an_index_that_may_hold_terms_is_never_dropped_in_silence():
    frame = pd.DataFrame(BOOK).set_index("maturity")
    with pytest.raises(ValueError, match=r'"expiry".*did you mean `maturity`'):
        prices(trades=frame.rename_axis("expiry"))
    for name in (None, "date", "Fälligkeit"):
        with pytest.warns(UserWarning, match="name it 'maturity'"):
            prices(trades=frame.rename_axis(name))
    with pytest.raises(ValueError, match="'maturity' is both a column and the index"):
        prices(trades=frame.assign(maturity=1.0))


def test_empty_cells_and_lists_of_other_libraries():
    rows = [
        {"type": "european", "option": "call", "strike": 95.0, "monitoring": None},
        {"type": "asian", "option": "put", "strike": None, "monitoring": [0.5, 1.0]},
    ]
    wanted = numbers(levymc.estimate(MARKET, 0.05, seed=1, trades=rows))
    for table in (pl.DataFrame(rows), pa.Table.from_pylist(rows)):
        assert numbers(levymc.estimate(MARKET, 0.05, seed=1, trades=table)) == wanted
    with pytest.raises(TypeError, match="collect"):
        prices(trades=pl.LazyFrame(rows))


CURVE = {"rate": [0.01, 0.05], "time": [1, 3]}
Point = namedtuple("Point", CURVE)
CURVES = [
    CURVE,
    pd.DataFrame(CURVE),
    pl.DataFrame(CURVE),
    pa.table(CURVE),
    pd.DataFrame(CURVE).to_records(index=False),
    pd.DataFrame(CURVE).to_dict("records"),
    [Point(0.01, 1), Point(0.05, 3)],
    pd.DataFrame(CURVE).set_index("time"),
    pd.DataFrame(CURVE).set_index("time")["rate"],
    pd.DataFrame(CURVE).set_index("rate")["time"],
    pd.DataFrame(CURVE).set_axis(["ZeroRate", "Tenor (years)"], axis=1),
    pd.DataFrame(CURVE).set_axis(["USD", "maturity"], axis=1),
    pd.DataFrame({"a": [0.01, 0.05], "b": pd.to_datetime(["2028-01-15", "2030-01-14"])}),
    pd.DataFrame([(1, 0.01), (3, 0.05)]),
]


def call_on(rate, dividend=0.0):
    problem = Problem(
        models.Brownian(0.2),
        functionals.European("call", 100, maturity=2),
        market=Market(100, rate, dividend),
        today=MARKET["today"],
    )
    return prices(problem)[0]


@pytest.mark.parametrize("curve", CURVES)
def test_a_curve_is_read_by_its_names(curve):
    assert call_on(curve) == pytest.approx(black_scholes_call(100, 2, 0.04), abs=1e-6)
    assert call_on(0.04, curve) == pytest.approx(np.exp(-0.08) * black_scholes_call(100, 2, 0), abs=1e-6)
    quote = {"maturity": 2, "strike": 100, "option": "call", "price": black_scholes_call(100, 2, 0.04)}
    (fit,) = levymc.calibrate([quote], "brownian", spot=100, rate=curve, today=MARKET["today"]).fits
    assert fit.model["sigma"] == pytest.approx(0.2, abs=1e-6)


def test_a_curve_whose_names_do_not_tell_is_refused_or_warned_of():
    with pytest.warns(UserWarning, match=r"\('a', 'b'\) are read in order"):
        in_order = call_on(pd.DataFrame({"a": [1, 3], "b": [0.01, 0.05]}))
    assert in_order == pytest.approx(black_scholes_call(100, 2, 0.04), abs=1e-6)
    three = pd.DataFrame(CURVE | {"dividend": [0.02, 0.03]})
    two_sided = pd.DataFrame({"time": [1, 3], "bid": [0.01, 0.04], "ask": [0.02, 0.05]}).set_index("time")
    for curve in (three, three[["rate", "dividend"]], two_sided):
        with pytest.raises(ValueError, match=r"market\.rate: has the columns .* needs the two"):
            call_on(curve)


def test_a_density_s_atoms_and_tail_rates_are_read_by_their_names():
    def price(**keywords):
        model = models.Density(lambda x: np.exp(-8 * abs(x)), diffusion=0.1, **keywords)
        return prices(Problem(model, functionals.European("call", 100), market=Market(100, 0.05)))

    atoms = pd.DataFrame({"rate": [0.5, 0.3], "size": [0.1, 0.2]})
    assert price(atoms=atoms) == price(atoms={0.1: 0.5, 0.2: 0.3})
    assert price(tail_rates=pd.Series({"m": 8, "g": 0.5})) == price(tail_rates=(0.5, 8))


@pytest.mark.parametrize("column", [pl.Series, pa.array, lambda values: pa.chunked_array([values])])
def test_a_column_of_any_library_is_a_list(column):
    def run(form):
        asian = functionals.Asian("call", form([95, 105]), monitoring=form(DAYS), past_fixings=form([98.5]))
        own = levymc.Functional(lambda paths: paths.at_dates[:, 0], dates=form(DAYS))
        return numbers(levymc.estimate(MARKET | {"horizon": 2, "functional": [asian, own]}, 0.05, seed=1))

    assert run(column) == run(list)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_is_not_taken_for_one_of_its_columns(table):
    frame = table({"year": [2025, 2026], "amount": [98.5, 101.0]})
    with pytest.raises(ValueError, match="claims: is a table"):
        levymc.model_risk(frame, horizon=1, loading=0.1, capital=1e3, claims_per_year=10)
    with pytest.raises(ValueError, match="past_fixings: is a table"):
        prices(MARKET | {"functional": functionals.Asian("call", 100, monitoring=4, past_fixings=frame)})
    total = Problem(
        models.CompoundPoisson(2, models.EmpiricalJumps(values=frame["amount"]), drift=0),
        functionals.Terminal(),
    )
    assert_near(levymc.estimate(total, 0.5, seed=1), 199.5)
