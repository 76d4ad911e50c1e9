"""Fitting models to quotes."""

import json
import pickle

import pandas as pd
import pytest
from common import ROOT

import levymc

CHAIN = ROOT / "examples/quotes.csv"


def test_a_file_and_its_frames_give_the_programs_fit(program):
    wanted = json.loads(program("calibrate", CHAIN, "--model", "nig", "--json").stdout)["fits"][0]
    for quotes in (CHAIN, pd.read_csv(CHAIN), pd.read_csv(CHAIN, parse_dates=["lastTradeDate"])):
        (fit,) = levymc.calibrate(quotes, "nig").fits
        for key in ("alpha", "beta", "delta"):
            assert fit.model[key] == pytest.approx(wanted["model"][key], rel=1e-6)
        assert (fit.quotes, fit.today) == (wanted["quotes"], "2027-01-15")


def test_a_fit_prices_a_book_with_its_volatilities():
    found = pickle.loads(pickle.dumps(levymc.calibrate(CHAIN, ["brownian", "nig"])))
    assert found.to_dict()["model"] == ["nig", "brownian"]
    points = found.fits[0].points[::7]
    trades = [
        {"type": "european", "option": p.option, "strike": p.strike, "maturity": p.maturity} for p in points
    ]
    results = levymc.estimate(found.problem, 1e-7, trades=trades).results
    assert [r.implied_volatility for r in results] == pytest.approx(
        [p.fitted_volatility for p in points], abs=1e-5
    )


def test_a_market_on_curves_may_be_given():
    (fit,) = levymc.calibrate(CHAIN, "nig").fits
    by_date = {
        pd.Timestamp(fit.today) + pd.Timedelta(days=round(365 * time)): rate
        for time, rate in fit.market["rate"]
    }
    for rate in (fit.market["rate"], by_date, pd.Series(by_date)):
        (again,) = levymc.calibrate(CHAIN, "nig", today=fit.today, **fit.market | {"rate": rate}).fits
        assert (again.market, again.model) == (fit.market, pytest.approx(fit.model))


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        ({"price": "dear"}, {}, "row 1, column .price."),
        ({}, {"fit": "spread"}, "fit = 'spread'"),
        ({}, {"sheet": "calls"}, "sheet: applies only"),
        ({}, {"dividend": [0.01, 0.02]}, "dividend = .* list of pairs"),
        ({}, {"dividend": [(2, 0.01), (1, 0.02)]}, "dividend: .* out of order"),
        ({}, {"dividend": {"2028-01-01": 0.01}}, "dividend = 2028-01-01: .*today"),
        ({}, {"today": "soon"}, "today = .soon."),
    ],
)
def test_bad_input_is_named(change, keywords, message):
    quote = {"maturity": 1, "strike": 100, "option": "call", "price": 10} | change
    with pytest.raises(ValueError, match=message):
        levymc.calibrate([quote], "brownian", spot=100, rate=0.05, **keywords)
