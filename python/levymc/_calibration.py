"""Fitting models to option quotes."""

import json
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from . import _native
from ._arguments import given_texts, number, optional_number, several, text
from ._plain import plain
from ._records import Record, Result
from ._run import ProgressLike, Run
from ._system import Curve
from ._times import Calendar, Date, is_date, iso_date
from ._trades import Trades, is_empty, labelled_rows

_Rates: TypeAlias = float | list[tuple[float, float]]


@dataclass(frozen=True, kw_only=True)
class FittedQuote(Record):
    """A quote beside a model's value for it. Its maturity is in years."""

    maturity: float
    strike: float
    option: str
    price: float
    volatility: float
    fitted_price: float
    fitted_volatility: float


@dataclass(frozen=True, kw_only=True)
class Fit(Record):
    """One model, fitted to quotes.

    Attributes:
        model: Its `[model]` table.
        market: Its `[market]` table. Rates that were implied are curves.
        today: The ISO date from which maturities count, if one is known.
        price_rmse: The root-mean-square error of its prices.
        volatility_rmse: The same of its implied volatilities.
        quotes: The number of quotes used.
        warnings: What to know before relying on it.
        points: Those quotes. `pandas.DataFrame` takes the list as it is.
    """

    model: dict[str, Any]
    market: dict[str, Any]
    today: str | None
    price_rmse: float
    volatility_rmse: float
    quotes: int
    warnings: list[str]
    points: list[FittedQuote]

    @property
    def problem(self) -> dict[str, Any]:
        """A problem with no functional yet, for `estimate` with `trades`. As JSON, it is a problem file."""
        return {"model": self.model, "market": self.market} | ({"today": self.today} if self.today else {})

    def __repr__(self) -> str:
        return f"Fit(model={self.model}, volatility_rmse={self.volatility_rmse:.3g}, quotes={self.quotes})"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Calibration(Result):
    """What `calibrate` returns. Its table has a row for each model, and its `problem` is the best one's.

    Attributes:
        fit: What was fitted: "volatility" or "price".
        fits: The closest first, but those with tails that the quotes do not show after all others. There is
            always one.
        interrupted: Whether some models were left out for lack of time.
        seconds: The time taken.
        warnings: Those about the quotes, and then each fit's own with its model's name.
    """

    fit: str
    fits: list[Fit]
    interrupted: bool
    seconds: float
    warnings: list[str]

    def _rows(self) -> list[dict[str, Any]]:
        errors = ("volatility_rmse", "price_rmse", "quotes")
        return [
            {"model": fit.model["type"]} | {key: getattr(fit, key) for key in errors} for fit in self.fits
        ]


@dataclass(frozen=True)
class QuotesFile:
    path: str
    settings: list[tuple[str, str]]


@dataclass(frozen=True)
class QuoteRows:
    names: list[str]
    rows: str
    labels: list[str]


@dataclass(frozen=True)
class Plan:
    models: list[str]
    spot: float | None
    rate: _Rates | None
    dividend: _Rates | None
    today: str | None
    fits_prices: bool


def calibrate(
    quotes: Trades,
    model: str | Iterable[str],
    *,
    spot: float | None = None,
    rate: Curve | None = None,
    dividend: Curve | None = None,
    today: Date | None = None,
    fit: Literal["volatility", "price"] = "volatility",
    decimal: str | None = None,
    date_order: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    max_seconds: float | None = None,
    threads: int | None = None,
    progress: ProgressLike = None,
) -> Calibration:
    """Fits models to quotes of European options, by least squares from several starts.

    >>> quote = {"maturity": 1, "strike": 100, "option": "call", "price": 10.4506}
    >>> round(calibrate([quote], "brownian", spot=100, rate=0.05).fits[0].model["sigma"], 4)
    0.2

    Args:
        quotes: A path, a DataFrame or a list of dicts. It may be a yfinance chain or a CBOE download, of
            which the liquid quotes out of the money are used. Or it has the columns `maturity`, `strike`,
            `option`, and `price`, or `bid` and `ask`, or `volatility`, and all its rows are used.
        model: Any of "brownian", "merton", "kou", "variance-gamma", "nig", "meixner", "cgmy" and
            "tempered-stable", or "all".
        spot, rate, dividend: The market. What is left out comes from the table or from put-call parity.
            With a plain table, a spot and a rate, the dividend is 0 unless it is given.
            The rates may be curves, as in a `Market`; dates in those need `today`.
        today: The day of the quotes, if their maturities are dates and the table does not say.
        fit: What the least squares are of.
        decimal, date_order, delimiter, encoding, sheet: What a file leaves open, as in `model_risk`.
        max_seconds: Starts no further model after this long.
    """
    if fit not in ("volatility", "price"):
        raise ValueError(f'fit = {fit!r}: must be "volatility" or "price"')
    day = None if today is None else iso_date("today", today) if is_date(today) else text("today", today)
    plan = Plan(
        [name for names in several(model) for name in text("model", names).split(",")],
        optional_number("spot", spot),
        _rates("rate", rate, Calendar(day)),
        _rates("dividend", dividend, Calendar(day)),
        day,
        fit == "price",
    )
    reading = given_texts(
        decimal=decimal, date_order=date_order, delimiter=delimiter, encoding=encoding, sheet=sheet
    )
    run = Run(None, threads, progress, max_seconds)
    return run.call(Calibration, _native.calibrate, _quotes_input(quotes, reading), plan)


def _rates(key: str, curve: Curve | None, calendar: Calendar) -> _Rates | None:
    if not np.iterable(curve) or isinstance(curve, str):
        return optional_number(key, curve)
    points = plain(curve, f"market.{key}")
    if not isinstance(points, list):
        return number(key, points)
    if not all(isinstance(point, list) and len(point) == 2 for point in points):
        raise ValueError(f"{key} = {points}: a curve is a list of pairs, [(time, zero rate), ...]")
    return [(calendar.years(key, time), number(key, rate)) for time, rate in points]


def _quotes_input(quotes: Trades, reading: dict[str, str]) -> QuotesFile | QuoteRows:
    if isinstance(quotes, str | os.PathLike):
        return QuotesFile(os.fsdecode(quotes), [*reading.items()])
    if reading:
        raise ValueError(f"{', '.join(reading)}: applies only to quotes that are read from a file")
    labels, rows = labelled_rows("quotes", quotes)
    names = list({name: None for row in rows for name in row})
    cells = [[_cell(row.get(name)) for name in names] for row in rows]
    return QuoteRows([str(name) for name in names], json.dumps(cells), labels)


def _cell(cell: Any) -> float | str | None:
    """All but numbers go as text, so that a column which is not used can hold anything."""
    if is_empty(cell):
        return None
    is_number = isinstance(cell, int | float | np.integer | np.floating) and not isinstance(cell, bool)
    return float(cell) if is_number and math.isfinite(cell) else str(cell)
