"""Multilevel Monte Carlo for path functionals of Lévy processes.

>>> import levymc
>>> from levymc import functionals, models
>>> problem = levymc.Problem(models.CGMY(c=0.05, g=1, m=1, y=1.5), functionals.Supremum())
>>> result = levymc.estimate(problem, rmse=1e-3, seed=1)
>>> result.converged and abs(result.estimate - 0.2718) < 4e-3
True

A problem may also be the path of a problem file, or a dict with the same structure. Bad input raises
`ValueError`. The public names are those in `__all__`, here and in `models` and `functionals`.
"""

from . import _native, functionals, models
from ._arrays import reorder, sample_coupled_paths, sample_paths
from ._calibration import Calibration, Fit, FittedQuote, calibrate
from ._functional import Functional, Paths
from ._jobs import compare, couple, estimate, levels, model_risk
from ._problem import Market, Problem
from ._progress import Progress
from ._records import Drift
from ._results import (
    ComparedRun,
    Comparison,
    CouplingRow,
    CouplingStudy,
    Decision,
    Estimate,
    Exponent,
    Greek,
    LevelRow,
    ModelRisk,
    Outcome,
    Rates,
    Ruin,
    RuinAtCapital,
)
from ._run import CheckpointError, ExecutorLost, Interrupted, ResultWarning
from ._system import Asset, State, System

__version__: str = _native.VERSION

__all__ = [
    "Asset",
    "Calibration",
    "CheckpointError",
    "ComparedRun",
    "Comparison",
    "CouplingRow",
    "CouplingStudy",
    "Decision",
    "Drift",
    "Estimate",
    "ExecutorLost",
    "Exponent",
    "Fit",
    "FittedQuote",
    "Functional",
    "Greek",
    "Interrupted",
    "LevelRow",
    "Market",
    "ModelRisk",
    "Outcome",
    "Paths",
    "Problem",
    "Progress",
    "Rates",
    "ResultWarning",
    "Ruin",
    "RuinAtCapital",
    "State",
    "System",
    "calibrate",
    "compare",
    "couple",
    "estimate",
    "functionals",
    "levels",
    "model_risk",
    "models",
    "reorder",
    "sample_coupled_paths",
    "sample_paths",
]

# Pickles and tracebacks then name the public home of a class, which will not move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
