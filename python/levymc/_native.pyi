from collections.abc import Sequence
from typing import Any, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ._calibration import Plan, QuoteRows, QuotesFile
from ._claims import ClaimsFile
from ._cluster import Tasks
from ._functional import Adapter
from ._measure import Measure
from ._run import Run
from ._system import Code

__all__ = [
    "PLOTTED_PAIRS",
    "VERSION",
    "Problem",
    "Report",
    "Worker",
    "calibrate",
    "compare",
    "couple",
    "estimate",
    "is_term_of_trade",
    "levels",
    "model_risk",
    "reorder",
    "rough_duration",
    "sample_paths",
    "years_between",
]

_Array: TypeAlias = NDArray[np.float64]
_Ending: TypeAlias = tuple[Report, BaseException | None, str | None]

PLOTTED_PAIRS: int
VERSION: str

@final
class Problem:
    @staticmethod
    def from_file(path: str) -> Problem: ...
    @staticmethod
    def from_text(
        text: str, adapters: Sequence[Adapter], measure: Measure | None, code: Sequence[Code]
    ) -> Problem: ...
    @staticmethod
    def from_source(
        text: str, claims: bytes, adapters: Sequence[Adapter], measure: Measure | None, code: Sequence[Code]
    ) -> Problem: ...
    def with_trade_file(self, path: str, settings: Sequence[tuple[str, str]]) -> Problem: ...
    def with_trade_rows(self, rows: str, labels: Sequence[str]) -> Problem: ...
    def on(self, formula: str) -> Problem: ...
    def source(self) -> tuple[str, bytes]: ...

@final
class Report:
    def data(self) -> dict[str, Any]: ...
    def json(self) -> str: ...
    def text(self) -> str: ...
    def html(self) -> str: ...
    def pairs(self) -> tuple[_Array, _Array]: ...

@final
class Worker:
    def __new__(cls, problem: Problem, plan: str) -> Self: ...
    def draw(self, batches: str) -> tuple[str, float]: ...

def estimate(
    settings: Run, problem: Problem, rmse: float | None, relative: float | None, tasks: Tasks | None
) -> _Ending: ...
def calibrate(settings: Run, quotes: QuotesFile | QuoteRows, asked: Plan) -> _Ending: ...
def levels(settings: Run, problem: Problem, samples: int, cutoffs: Sequence[float]) -> _Ending: ...
def compare(settings: Run, problem: Problem, rmses: Sequence[float], couplers: Sequence[str]) -> _Ending: ...
def couple(
    settings: Run, problem: Problem, k: Sequence[str], paths: int, grid: int, keep_paths: int
) -> _Ending: ...
def model_risk(
    settings: Run,
    claims: ClaimsFile | Sequence[float],
    horizon: float,
    loading: float,
    capital: float,
    claims_per_year: float | None,
) -> _Ending: ...
def sample_paths(problem: Problem, paths: int, steps: int, cutoff: float | None, seed: int) -> _Array: ...
def reorder(increments: _Array, k: Sequence[int], ends: Sequence[float] | None, seed: int) -> _Array: ...
def is_term_of_trade(name: str) -> bool: ...
def years_between(today: str, date: str) -> float: ...
def rough_duration(seconds: float) -> str: ...
