"""From a Lévy density written in Python to the measure that the native module reads."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array, flag, real_array
from ._chebyshev import NARROWEST, Pieces, Scan, TooRough, log_ratio, tabulate
from ._pairs import ATOMS, as_pairs
from .models import Density

# The library integrates the sizes from 2^-130 to 2^130.
_OCTAVES = 2.0 ** np.arange(-130, 131)
# The scan's points on each first piece: many for the sizes that models have, and a few for the rest.
_USUAL_SIZES = (2.0**-24, 2.0**24)
_DENSE_SCAN, _SPARSE_SCAN = 512, 8
# Jumps are negligible where their number and their variance, per octave, are this far below those at the size
# with the most variance.
_LOG_NEGLIGIBLE = math.log(1e-20)
# A logarithm below this stands for a density of 0, so that sums of them do not overflow.
_LEAST_LOG = -1e200
# The library's quadrature gets the edges of pieces that are at least this wide.
_LANDMARK_WIDTH = 1e-5
# The most of the variance that may lie in pieces too narrow to halve.
_LOG_UNRESOLVED = math.log(1e-6)


class Measure:
    """A checked and tabulated `Density`. It is plain data, so workers never need the function."""

    def __init__(self, model: Density) -> None:
        if not callable(model.function):
            raise ValueError(f"model.function = {model.function!r}: must be callable")
        self.atoms = _atoms(model.atoms)
        self.tail_rates = _tail_rates(model.tail_rates)
        given = real_array("model.landmarks", () if model.landmarks is None else model.landmarks).ravel()
        if not np.isfinite(given).all():
            raise ValueError(f"model.landmarks = {model.landmarks!r}: must be finite")
        with np.errstate(all="ignore"):
            down, up = _Side(model, -1, given), _Side(model, 1, given)
            # A formula for one side, such as (x > 0) * exp(-x), overflows far out on the other.
            down.reach, up.reach = down.reach or up.reach, up.reach or down.reach
            self.down, self.up = down.tabulate(), up.tabulate()
        if not (any(self.down.series) or any(self.up.series) or self.atoms):
            raise ValueError(
                "the Lévy density is 0 at every size tried; if it has a narrow peak, give `landmarks`"
            )
        self.landmarks = [*given.tolist(), *(-size for size in _landmarks(self.down)), *_landmarks(self.up)]


class _Side:
    """The function on one side of 0, by size."""

    def __init__(self, model: Density, sign: int, landmarks: Array) -> None:
        self._function = model.function
        self._gives_log = model.log is not None and flag("model.log", model.log)
        self._sign = sign
        own = sign * landmarks
        inner = own[(own > _OCTAVES[0]) & (own < _OCTAVES[-1])]
        self._edges = np.union1d(_OCTAVES, inner).astype(np.float64)
        sizes = _scanned_sizes(self._edges)
        self._scan = Scan(sizes, self._call(sizes))

        logs = np.where(self._scan.logs < np.inf, self._scan.logs, -np.inf)
        peak = np.argmax(logs + 3 * np.log(sizes))
        self._peak_size, self._peak_log = sizes[peak], logs[peak]
        alive = np.flatnonzero((logs > -np.inf) & ~self._is_negligible(sizes, logs))
        # The first size scanned at which the jumps have died out for good; 0 if there are none.
        self.reach = float(np.r_[sizes, np.inf][alive[-1] + 1]) if len(alive) else 0.0

    def tabulate(self) -> Pieces:
        scan = Scan(self._scan.sizes, self._checked(*self._scan))
        try:
            pieces = tabulate(self._log_density, self._edges, scan, self._is_negligible)
        except TooRough as rough:
            raise ValueError(
                f"the Lévy density is too rough or noisy to tabulate near x = {self._sign * rough.size:.3g}; "
                "if its formula loses digits there, use `expm1` and the like, or give its logarithm"
            ) from None
        self._refuse_poles(pieces)
        return pieces

    def _call(self, sizes: Array) -> Array:
        """The logarithms, which may still be NaN or infinite."""
        x = self._sign * sizes
        try:
            returned = self._function(x)
        except Exception as error:
            error.add_note("raised by the Lévy density, which is called with a NumPy array of sizes")
            raise
        values = real_array("what the Lévy density returns", returned)
        if values.shape != sizes.shape:
            raise ValueError(
                f"the Lévy density returned the shape {values.shape}, not {sizes.shape}: "
                "it must return one value for each size"
            )
        if self._gives_log:
            return np.where(values < _LEAST_LOG, -np.inf, values)
        self._refuse(values < 0, sizes, values)
        return np.log(values)

    def _log_density(self, sizes: Array) -> Array:
        return self._checked(sizes, self._call(sizes))

    def _checked(self, sizes: Array, logs: Array) -> Array:
        """Formulas such as e^(bx) / sinh(x) overflow to NaN long after the jumps have died out."""
        is_bad = ~(logs < np.inf)
        self._refuse(is_bad & (sizes <= (self.reach or np.inf)), sizes, logs)
        return np.where(is_bad, -np.inf, logs)

    def _refuse(self, is_bad: NDArray[np.bool_], sizes: Array, values: Array) -> None:
        if is_bad.any():
            shown = np.argmin(np.where(is_bad, np.abs(np.log(sizes)), np.inf))
            raise ValueError(
                f"the Lévy density is {values[shown]:.6g} at x = {self._sign * sizes[shown]:.6g}; "
                "it must be finite and not negative"
            )

    def _is_negligible(self, sizes: Array, logs: Array) -> NDArray[np.bool_]:
        beyond_peak = np.log(sizes / self._peak_size)
        share = logs - self._peak_log + np.maximum(beyond_peak, 3 * beyond_peak)
        is_negligible: NDArray[np.bool_] = share < _LOG_NEGLIGIBLE
        return is_negligible

    def _refuse_poles(self, pieces: Pieces) -> None:
        """The library judges the density near 0 and far out, but a table is finite even at a pole."""
        sizes, widths = np.array(pieces.edges[:-1]), np.array(pieces.widths)
        levels = np.array([series[0] if series else -np.inf for series in pieces.series])
        log_variances = levels + 3 * np.log(sizes) + np.log(widths)
        unresolved = np.where(widths <= NARROWEST, log_variances, -np.inf)
        if unresolved.max() > np.logaddexp.reduce(log_variances) + _LOG_UNRESOLVED:
            pole = self._sign * sizes[unresolved.argmax()]
            raise ValueError(
                f"the Lévy density cannot be integrated near x = {pole:.6g}; "
                "give a point mass as one of the `atoms`"
            )


def _scanned_sizes(edges: Array) -> Array:
    lower, widths = edges[:-1], log_ratio(edges[1:], edges[:-1])
    is_dense = (lower >= _USUAL_SIZES[0]) & (lower < _USUAL_SIZES[1])
    # Landmarks that are close together share their octave's points.
    counts = np.maximum(is_dense * np.ceil(_DENSE_SCAN * widths / math.log(2)), _SPARSE_SCAN).astype(int)
    shares = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    sizes: Array = np.repeat(lower, counts) * np.exp(np.repeat(widths, counts) * shares)
    return sizes


def _landmarks(pieces: Pieces) -> list[float]:
    """The edges that show the library each feature. Of those that crowd round a step, one is enough."""
    widths = np.array(pieces.widths)
    before, after = np.r_[np.inf, widths[:-1]], np.r_[widths[1:], np.inf]
    # The halves of a piece are almost equally wide, and the first stands for both.
    is_narrowest = (1.5 * widths < before) & (widths < 1.5 * after)
    is_kept = is_narrowest | (np.maximum(before, widths) >= _LANDMARK_WIDTH)
    kept: list[float] = np.array(pieces.edges[:-1])[is_kept].tolist()
    return kept


def _atoms(atoms: Any) -> list[tuple[float, float]]:
    pairs = as_pairs("model.atoms", atoms, ATOMS)
    table = real_array("model.atoms", () if pairs is None else pairs)
    if table.size and (table.shape[1:] != (2,) or not np.isfinite(table).all() or (table[:, 1] < 0).any()):
        raise ValueError(f"model.atoms = {atoms!r}: must be pairs of a size and a rate that is not negative")
    return [(size, rate) for size, rate in table.reshape(-1, 2).tolist()]


def _tail_rates(rates: Any) -> tuple[float, float] | None:
    if rates is None:
        return None
    is_named = hasattr(rates, "keys") and set(rates.keys()) == {"g", "m"}
    pair = real_array("model.tail_rates", (rates["g"], rates["m"]) if is_named else rates)
    if pair.shape != (2,) or not (pair >= 0).all():
        raise ValueError(f"model.tail_rates = {rates!r}: must be a pair (g, m), neither of them negative")
    return float(pair[0]), float(pair[1])
