"""A user of the Python package as of 74cec5a: every name, keyword and attribute that is new since b9a507c."""

import dataclasses
import inspect
import json
import math
import os
import pickle
import signal
from concurrent.futures import CancelledError
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import levymc
from levymc import functionals, models

RELEASE = Path(__file__).resolve().parents[1]
PROBLEMS = RELEASE / "problems"

BLACK_SCHOLES = {"model": models.Brownian(0.2), "market": levymc.Market(100, 0.05)}
CALL = levymc.Problem(functional=functionals.European("call", 100), **BLACK_SCHOLES)
# By Black and Scholes's formula.
CALL_VALUE = 10.450583572
CALL_GREEKS = {"delta": 0.636830651, "gamma": 0.018762017, "rho": 53.232481545, "theta": -6.414027546}

SUPREMUM = levymc.Problem(models.CGMY(0.05, 1, 1, 1.5), functionals.Supremum())
# By Spitzer's identity and Fourier inversion.
SUPREMUM_VALUE = 0.271802329


def floats(names):
    return dict.fromkeys(names.split(), float)


PROVENANCE = {"version": str, "problem": dict, "drift": levymc.Drift}

# The type of each new attribute. A list stands for a list of that type.
ATTRIBUTES = {
    levymc.Estimate: PROVENANCE
    | {"method": str, "target_relative": float, "importance_sampling": bool, "greeks": dict}
    | {"results": [levymc.Outcome]},
    levymc.Outcome: floats("target_rmse implied_volatility")
    | {"method": str, "reached": bool, "greeks": dict},
    levymc.Greek: floats("estimate rmse target_rmse")
    | {"method": str, "interval": tuple, "reached": bool, "samples": int},
    levymc.Drift: floats("mean slope"),
    levymc.Comparison: PROVENANCE | {"functional": str, "cutoffs": [float], "exponents": [levymc.Exponent]},
    levymc.Exponent: floats("std_error alpha beta gamma"),
    levymc.CouplingStudy: PROVENANCE,
    levymc.ModelRisk: PROVENANCE | {"curve": [levymc.RuinAtCapital]},
    levymc.RuinAtCapital: {"capital": float, "ruin": levymc.Ruin},
    levymc.Calibration: PROVENANCE
    | {"fit": str, "fits": [levymc.Fit], "interrupted": bool, "seconds": float, "warnings": [str]},
    levymc.Fit: floats("price_rmse volatility_rmse")
    | {"model": dict, "market": dict, "problem": dict, "today": str | None, "quotes": int}
    | {"warnings": [str], "points": [levymc.FittedQuote]},
    levymc.FittedQuote: floats("maturity strike price volatility fitted_price fitted_volatility")
    | {"option": str},
}

READING = "decimal? date_order? delimiter? encoding? sheet?"
BUILTIN = "name? on? maturity? statistic? probability? rmse? relative?"
MONITORED = f"{BUILTIN} monitoring? window?"
LAYER = "deductible? limit?"

# The arguments, in order. Those after the star are passed by name, and those with a "?" may be left out.
SIGNATURES = {
    levymc.Asset: "spot loadings * dividend?",
    levymc.Functional: f"function * {MONITORED} needs? dates? level? grid_exponent? barriers?",
    levymc.Problem: "model functional? * horizon? market? today?",
    levymc.State: "start * drift? noise?",
    levymc.System: "drivers * assets? states? rate?",
    levymc.calibrate: f"quotes model * spot? rate? dividend? today? fit? {READING} "
    "max_seconds? threads? progress?",
    levymc.compare: "problem rmse * max_seconds?",
    levymc.couple: "problem * max_seconds?",
    levymc.estimate: f"problem rmse? * relative? greeks? greek_relative? method? trades? {READING}",
    levymc.model_risk: "claims * horizon loading capital sheet? skip_zeros? max_seconds?",
    levymc.sample_paths: "problem * paths steps on?",
    models.ConstantJumps: f"size * {LAYER}",
    models.Density: "function * log? landmarks? atoms? tail_rates? mean? drift? diffusion?",
    models.EmpiricalJumps: f"file? column? * {LAYER} {READING} "
    "date_column? skip_zeros? values? count? checksum?",
    models.ExponentialJumps: f"mean * {LAYER}",
    models.GammaJumps: f"shape rate * {LAYER}",
    models.Jumps: f"* {LAYER}",
    models.LognormalJumps: f"mu sigma * {LAYER}",
    models.ParetoJumps: f"shape scale * {LAYER}",
    models.WeibullJumps: f"shape scale * {LAYER}",
    functionals.Asian: f"option strike? * {MONITORED} past_fixings?",
    functionals.Barrier: f"option strike knock * {MONITORED} rebate? rebate_paid?",
    functionals.Builtin: f"* {BUILTIN}",
    functionals.Contract: f"event * {BUILTIN} state?",
    functionals.Crossing: f"level * {MONITORED}",
    functionals.Digital: f"option strike * {BUILTIN}",
    functionals.European: f"option strike * {BUILTIN}",
    functionals.Event: "dates script *",
    functionals.Expression: f"formula * {MONITORED} level?",
    functionals.Infimum: f"* {MONITORED}",
    functionals.Integral: f"* {MONITORED}",
    functionals.Lookback: f"option strike? * {MONITORED} extreme_so_far?",
    functionals.MaxDrawdown: f"* {MONITORED}",
    functionals.Range: f"* {MONITORED}",
    functionals.Supremum: f"* {MONITORED}",
    functionals.Terminal: f"* {BUILTIN}",
    functionals.Touch: f"knock * {MONITORED} lower? upper? paid?",
}


def assert_type(value, kind):
    if isinstance(kind, list):
        assert isinstance(value, list)
        for item in value:
            assert_type(item, kind[0])
        return
    assert isinstance(value, kind)
    for name, inner in ATTRIBUTES.get(kind, {}).items():
        assert_type(getattr(value, name), inner)


def assert_result(result, kind, columns=""):
    for one in (result, pickle.loads(pickle.dumps(result))):
        assert_type(one, kind)
        assert set(columns.split()) <= set(one.to_dict())
        assert json.loads(one.to_json())["problem"] == one.problem
        assert "<html" in one.to_html()


def assert_near(found, exact, accuracy=1e-8):
    assert found.reached
    assert abs(found.estimate - exact) <= 4 * found.rmse + accuracy


def assert_as_stored(result, name):
    """The result has the values of the stored one of this name."""
    stored = json.loads((RELEASE / f"results/{name}.json").read_bytes())["results"]
    for found, outcome in zip(result.results, stored, strict=True):
        assert found.reached
        assert abs(found.estimate - outcome["estimate"]) <= 4 * math.hypot(found.rmse, outcome["rmse"]) + 1e-8


def test_names():
    for module, names in [
        (
            levymc,
            "Asset Calibration Drift ExecutorLost Fit FittedQuote Greek RuinAtCapital State System calibrate",
        ),
        (models, "Density GammaJumps Jumps ParetoJumps WeibullJumps"),
        (functionals, "Contract Event Touch"),
    ]:
        assert set(names.split()) <= set(module.__all__)
        assert all(hasattr(module, name) for name in names.split())
    assert issubclass(levymc.ExecutorLost, CancelledError)
    assert issubclass(levymc.ExecutorLost, RuntimeError)
    assert issubclass(models.Density, models.Model)
    for law in ("Constant", "Empirical", "Exponential", "Gamma", "Lognormal", "Pareto", "Weibull"):
        assert issubclass(getattr(models, f"{law}Jumps"), models.Jumps)
    assert issubclass(functionals.Contract, functionals.Builtin)
    assert issubclass(functionals.Touch, functionals.Builtin)


@pytest.mark.parametrize("function", SIGNATURES, ids=lambda function: function.__name__)
def test_arguments(function):
    by_place, _, by_name = SIGNATURES[function].partition("*")
    names = [word.rstrip("?") for word in f"{by_place} {by_name}".split()]
    required = [word for word in f"{by_place} {by_name}".split() if not word.endswith("?")]
    signature = inspect.signature(function)
    signature.bind(**dict.fromkeys(names))
    signature.bind(**dict.fromkeys(required))
    places = names[: len(by_place.split())]
    assert dict(signature.bind_partial(*places).arguments) == {name: name for name in places}


def test_typed_objects_keep_their_arguments_as_attributes():
    for kind, signature in SIGNATURES.items():
        if isinstance(kind, type):
            names = signature.replace("*", " ").replace("?", " ").split()
            made = kind(**{name: name for name in names})
            assert [getattr(made, name) for name in names] == names
            assert dataclasses.replace(made) == made


def test_records_are_built_and_tabulated_by_keyword():
    for kind in (levymc.Drift, levymc.Fit, levymc.FittedQuote, levymc.Greek, levymc.RuinAtCapital):
        values = dict.fromkeys(ATTRIBUTES[kind].keys() - {"problem"}, 1)
        assert values.items() <= dataclasses.asdict(kind(**values)).items()
        assert kind(**values) == kind(**values)


@pytest.mark.parametrize("method", ["fourier", "increments", "coupled"])
def test_greeks(method):
    result = levymc.estimate(
        CALL, relative=5e-3, greeks=list(CALL_GREEKS), greek_relative=0.03, method=method, seed=1
    )
    columns = "method reached implied_volatility delta delta_rmse delta_reached"
    assert_result(result, levymc.Estimate, columns)
    assert (result.converged, result.method, result.target_relative) == (True, method, 5e-3)
    assert math.isnan(result.target_rmse)
    assert_near(result.results[0], CALL_VALUE)
    assert result.results[0].implied_volatility == pytest.approx(0.2, abs=0.01)
    assert list(result.greeks) == list(CALL_GREEKS)
    for name, exact in CALL_GREEKS.items():
        assert_type(result.greeks[name], levymc.Greek)
        assert_near(result.greeks[name], exact)


def test_a_greek_is_taken_to_a_hundredth_by_default():
    delta = levymc.estimate(CALL, 0.05, greeks="delta", seed=1).greeks["delta"]
    assert delta.target_rmse == pytest.approx(0.01 * delta.estimate)


def test_a_result_states_its_problem():
    result = levymc.estimate(CALL, 0.02, seed=1)
    assert (result.version, result.drift.mean) == (levymc.__version__, pytest.approx(0.03))
    assert levymc.estimate(result.problem, 0.02, seed=1).estimate == result.estimate


def test_a_method_refuses_what_it_cannot_do():
    own = levymc.Functional(lambda paths: paths.drawdown, needs=["drawdown"])
    with pytest.raises(ValueError, match="fourier"):
        levymc.estimate(levymc.Problem(models.Brownian(1), own), 0.01, method="fourier")


def test_studies():
    comparison = levymc.compare(SUPREMUM, 1e-2, couplers="comonotonic", max_seconds=600, seed=1)
    assert_result(comparison, levymc.Comparison)
    assert comparison.functional == "supremum"
    study = levymc.couple(SUPREMUM, k=4, paths=64, grid=16, max_seconds=600, seed=1)
    assert_result(study, levymc.CouplingStudy)


def test_model_risk():
    reading = {"column": "amount", "sheet": "claims", "skip_zeros": True}
    insurer = {"horizon": 1, "loading": 0.1, "capital": 10, "claims_per_year": 5}
    result = levymc.model_risk(PROBLEMS / "desk.xlsx", **reading, **insurer, max_seconds=600, seed=1)
    assert_result(result, levymc.ModelRisk)
    assert (result.claims, result.mean_claim) == (39, pytest.approx(2))
    assert 10 in [point.capital for point in result.curve]


def test_term_sheets():
    problem = levymc.Problem(
        models.Brownian(0.25),
        [
            functionals.European("put", range(90, 96, 5), maturity=date(2027, 7, 15)),
            functionals.Asian(
                "call",
                monitoring=[date(2027, 4, 15), np.datetime64("2027-07-15"), pd.Timestamp("2027-10-15")],
                past_fixings=np.array([96, 104.5]),
            ),
            functionals.Lookback("put", extreme_so_far=112, relative=0.005),
            functionals.Lookback("call", 110, window=(0.75, "2028-01-14"), maturity=1.25),
            functionals.Barrier("call", 100, "out", lower=85, rebate=3, rebate_paid="expiry"),
            functionals.Touch("in", upper=120, paid="hit", rmse=0.002),
            functionals.Expression("sin(pi * x_end)^2 + cos(x_end)", rmse=0.002),
            functionals.Terminal(statistic="shortfall", probability=[0.9, 0.99], rmse=0.002),
        ],
        market=levymc.Market(
            100, {date(2027, 4, 15): 0.03, date(2028, 1, 14): 0.034}, [(0.5, 0.01), (1.5, 0.015)]
        ),
        today=date(2027, 1, 15),
        horizon=date(2028, 1, 14),
    )
    assert_as_stored(levymc.estimate(problem, 0.05, seed=2), "term-sheets")


def test_a_script_on_a_curve():
    events = [functionals.Event(2, "last = s"), {"dates": [1], "script": "pay max(last - strike, 0)"}]
    contract = functionals.Contract(events, state={"strike": 100, "last": 0})
    for curve in (pd.Series({0.5: 0.02, 1.0: 0.05}), pd.DataFrame({"time": [0.5, 1], "rate": [0.02, 0.05]})):
        problem = levymc.Problem(models.Brownian(0.2), contract, market=levymc.Market(100, curve))
        assert_near(levymc.estimate(problem, 0.05, seed=1).results[0], CALL_VALUE)


def test_books():
    book = PROBLEMS / "trades.csv"
    for trades in (book, pd.read_csv(book)):
        assert_as_stored(levymc.estimate(PROBLEMS / "market.toml", 0.1, trades=trades, seed=2), "book")
    reading = {"decimal": "comma", "date_order": "dmy", "delimiter": ";", "encoding": "windows-1252"}
    result = levymc.estimate(
        PROBLEMS / "fitted.toml", 0.02, trades=PROBLEMS / "european.csv", **reading, seed=2
    )
    assert_as_stored(result, "book-european")
    rows = [{"name": "mine", "type": "european", "option": "call", "strike": 100, "maturity": None}]
    (outcome,) = levymc.estimate(levymc.Problem(**BLACK_SCHOLES), 0.02, trades=rows, seed=1).results
    assert outcome.name == "mine"
    assert_near(outcome, CALL_VALUE)


@pytest.mark.parametrize(
    ("name", "jumps", "level"),
    [
        ("weights-sticks", models.GammaJumps(2, 2), 24),
        ("pareto", models.ParetoJumps(3, 2), 240),
        ("weibull", models.WeibullJumps(0.5, 0.5), 48),
        ("layer", models.ParetoJumps(1.5, 2, deductible=1, limit=4), 36),
    ],
)
def test_laws_of_claims(name, jumps, level):
    problem = levymc.Problem(
        models.CompoundPoisson(2, jumps, drift=-2.4), functionals.Crossing(level), horizon=10
    )
    assert_as_stored(levymc.estimate(problem, relative=0.05, seed=2), name)


def test_observed_claims():
    jumps = models.EmpiricalJumps(values=np.array([1.2, 0.56, 8.9, 2.4]), deductible=0.5, limit=5)
    problem = levymc.Problem(
        models.CompoundPoisson(3, jumps, drift=-8), functionals.Crossing([4, 8.5]), horizon=2
    )
    assert_as_stored(levymc.estimate(problem, 3e-3, seed=2), "observed")


def test_a_density():
    model = models.Density(
        lambda x: np.log(0.05) - abs(x) - 2.5 * np.log(abs(x)), log=True, tail_rates=(1, 1)
    )
    result = levymc.estimate(levymc.Problem(model, functionals.Supremum()), 3e-3, seed=1)
    assert_near(result.results[0], SUPREMUM_VALUE, 5e-6)
    assert result.problem["model"]["type"] == "custom"


def test_functionals_in_python_read_a_brownian_path():
    def time_above_start(paths):
        t, x = paths.points
        above = (x > 0).astype(float)
        return (np.diff(t) * (above[:, :-1] + above[:, 1:]) / 2).sum(axis=1)

    # The supremum is the size of a standard normal number, and a level is reached with no overshoot.
    crossed = math.erfc(0.5**0.5)
    passage_time = 1 - 2 * crossed + math.sqrt(2 / math.pi / math.e)
    quantile = {"needs": "supremum", "statistic": "quantile", "probability": 0.95}
    cases = [
        (levymc.Functional(lambda paths: paths.crossed + paths.overshoot, level=1), crossed),
        (levymc.Functional(lambda paths: paths.crossing_time, level=-1), passage_time),
        (levymc.Functional(lambda paths: paths.at_dates.prod(axis=1), dates=[0.3, 0.9]), 0.3),
        (levymc.Functional(lambda paths: paths.end**2, maturity=2, relative=0.02), 2),
        (levymc.Functional(lambda paths: paths.integral**2, needs="integral", window=(0.5, 1)), 1 / 6),
        (levymc.Functional(lambda paths: paths.supremum, **quantile, rmse=0.03), 1.959963985),
        (levymc.Functional(time_above_start, needs="points", grid_exponent=1, rmse=0.03), 0.5),
    ]
    result = levymc.estimate(levymc.Problem(models.Brownian(1), [case[0] for case in cases]), 1e-2, seed=1)
    for outcome, (_, exact) in zip(result.results, cases, strict=True):
        assert_near(outcome, exact)


def test_a_system():
    system = levymc.System(
        {"w": models.Brownian(1)},
        assets={"a": levymc.Asset(100, {"w": 0.2}, dividend=0)},
        states={"p": levymc.State(100, drift="0.05 * p", noise={"w": lambda t, p: 0.2 * p})},
        rate=0.05,
    )
    own = levymc.Functional(lambda paths: math.exp(-0.05) * np.maximum(paths.end - 100, 0), on="a")
    problem = levymc.Problem(system, [functionals.European("call", 100, on="p"), own])
    for outcome in levymc.estimate(problem, 0.2, seed=1).results:
        assert_near(outcome, CALL_VALUE)
    paths = levymc.sample_paths(levymc.Problem(system), paths=3, steps=8, on="2 * a", seed=1)
    assert (paths.shape, paths[0, 0]) == ((3, 9), pytest.approx(200))


def test_calibrate():
    chain = PROBLEMS / "chain.csv"
    for quotes in (chain, pd.read_csv(chain)):
        result = levymc.calibrate(quotes, ["brownian", "nig"], max_seconds=600, threads=2, progress=False)
        assert_result(result, levymc.Calibration, "model volatility_rmse price_rmse quotes")
        assert (result.fit, result.interrupted, result.fits[0].today) == ("volatility", False, "2027-01-15")
        # The quotes are this model's prices, rounded to cents.
        assert result.problem["model"]["type"] == "nig"
        model = {"alpha": 15, "beta": -5, "delta": 0.5}
        assert {key: result.problem["model"][key] for key in model} == pytest.approx(model, rel=0.05)


def test_a_fit_gives_its_quote_back():
    quote = {"maturity": date(2028, 1, 15), "strike": 100, "option": "call", "price": CALL_VALUE}
    market = {"spot": 100, "rate": {0.5: 0.02, 1: 0.05}, "dividend": 0, "today": date(2027, 1, 15)}
    (fit,) = levymc.calibrate([quote], "brownian", **market, fit="price").fits
    assert (fit.model["sigma"], fit.points[0].volatility) == pytest.approx((0.2, 0.2), abs=1e-5)
    trades = [{"type": "european", "option": "call", "strike": 100, "maturity": "2028-01-15"}]
    assert_near(levymc.estimate(fit.problem, 0.02, trades=trades, seed=1).results[0], CALL_VALUE, 1e-3)


def test_a_terminated_job_keeps_its_result():
    seen = []

    def terminate(progress):
        seen.append(progress)
        if len(seen) == 1:
            os.kill(os.getpid(), signal.SIGTERM)

    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with pytest.raises(levymc.Interrupted) as caught:
            levymc.estimate(SUPREMUM, 1e-5, coupler="dyadic", seed=1, max_seconds=60, progress=terminate)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert isinstance(caught.value, SystemExit)
    assert (caught.value.code, caught.value.result.stop) == (143, "interrupted")
