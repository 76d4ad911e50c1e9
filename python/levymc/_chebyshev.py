"""A table of the logarithm of a density on one side of 0: Chebyshev series in the logarithm of the size.

In those terms a power is a straight line, and an exponential tail is smooth over each octave. A piece that
its series does not fit is halved, which closes in on steps, kinks and the ends of the support.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ._arguments import Array

_TERMS = 16
_NODES = chebyshev.chebpts1(_TERMS)
# From the values at the nodes to the coefficients, by the polynomials' discrete orthogonality.
_TO_SERIES = chebyshev.chebvander(_NODES, _TERMS - 1) * np.r_[1, np.full(_TERMS - 1, 2)] / _TERMS
# The errors allowed in the logarithm. The later ones are for a function that has noise of its own.
_TOLERANCES = (1e-12, 1e-9, 1e-6)
_MOST_PIECES = 50_000
# Some ten roundings of a size, which move the logarithm by its slope times that.
_ROUNDING = 2e-15
_MOST_FROM_ROUNDING = 1e-3
# Pieces of these widths are no longer halved, but given a chord: anywhere, and where jumps are negligible.
NARROWEST = 2.0**-44
_NARROWEST_NEGLIGIBLE = 2.0**-6


class Scan(NamedTuple):
    """The logarithm at many sizes, in order. Every piece must agree with it, so that none misses a bump."""

    sizes: Array
    logs: Array


@dataclass(frozen=True)
class Pieces:
    """The table, as the native module reads it.

    Attributes:
        edges: Of the pieces, in order.
        widths: ln(upper edge / lower edge) of each piece.
        series: The coefficients of each piece; none where the density is 0.
    """

    edges: list[float]
    widths: list[float]
    series: list[list[float]]


class TooRough(Exception):
    """No table of a reasonable size fits the function near `size`."""

    def __init__(self, size: float) -> None:
        self.size = size


def tabulate(
    log_density: Callable[[Array], Array],
    edges: Array,
    scan: Scan,
    is_negligible: Callable[[Array, Array], NDArray[np.bool_]],
) -> Pieces:
    """Starts from the pieces between `edges`. `is_negligible` takes sizes and their logarithms."""
    for tolerance in _TOLERANCES:
        lower, upper = edges[:-1], edges[1:]
        done: dict[float, list[float]] = {}
        while 0 < len(lower) <= _MOST_PIECES - len(done):
            trial = _Trial(log_density, lower, upper, scan)
            fits = trial.fits(tolerance)
            narrowest = np.where(is_negligible(upper, trial.highest), _NARROWEST_NEGLIGIBLE, NARROWEST)
            is_done = fits | (trial.widths <= narrowest)
            for piece in np.flatnonzero(is_done).tolist():
                done[float(lower[piece])] = trial.series_of(piece) if fits[piece] else trial.chord_of(piece)
            lower, upper = lower[~is_done], upper[~is_done]
            middle = (lower + upper) / 2
            lower, upper = np.c_[lower, middle].ravel(), np.c_[middle, upper].ravel()
        if len(lower) == 0:
            found = np.array([*sorted(done), edges[-1]])
            widths = log_ratio(found[1:], found[:-1])
            return Pieces(found.tolist(), widths.tolist(), [done[edge] for edge in sorted(done)])
    raise TooRough(float(lower[len(lower) // 2]))


def log_ratio(size: Array, edge: Array) -> Array:
    """ln(size / edge), with all its digits when the two are close."""
    return np.log1p((size - edge) / edge)


class _Trial:
    """Series through the nodes of some pieces, and how far they are from the function elsewhere."""

    def __init__(self, log_density: Callable[[Array], Array], lower: Array, upper: Array, scan: Scan) -> None:
        self.widths = log_ratio(upper, lower)
        nodes = lower[:, None] + lower[:, None] * np.expm1(self.widths[:, None] * (_NODES + 1) / 2)
        # A step at an edge belongs to neither piece.
        sizes = np.c_[np.nextafter(lower, upper), nodes, np.nextafter(upper, lower)]
        logs = log_density(sizes.ravel()).reshape(sizes.shape)
        self._ends = logs[:, [0, -1]]
        self.highest, self._lowest = logs.max(axis=1), logs.min(axis=1)
        # Without its level, a series loses no digits to it.
        self._series = (logs[:, 1:-1] - self.highest[:, None]) @ _TO_SERIES
        self._series[:, 0] += self.highest

        at_ends = chebyshev.chebval(np.array([-1.0, 1.0]), self._series.T)
        last_terms = self._series[:, -2:]
        self._errors = np.abs(np.c_[at_ends - self._ends, last_terms]).max(axis=1)

        owner = np.searchsorted(lower, scan.sizes) - 1
        is_inside = (owner >= 0) & (scan.sizes < upper[owner])
        owner, scanned = owner[is_inside], scan.logs[is_inside]
        places = 2 * log_ratio(scan.sizes[is_inside], lower[owner]) / self.widths[owner] - 1
        fitted = chebyshev.chebval(places, self._series[owner].T, tensor=False)
        np.maximum.at(self._errors, owner, np.abs(fitted - scanned))
        np.maximum.at(self.highest, owner, scanned)

    def fits(self, tolerance: float) -> NDArray[np.bool_]:
        """A piece on which the density is 0 only in part has an error of NaN or infinity, and does not."""
        slope = (1 + self.highest - self._lowest) / self.widths
        of_sizes = np.minimum(_ROUNDING * slope, _MOST_FROM_ROUNDING)
        of_logs = 5 * _ROUNDING * np.abs(self.highest)
        is_zero = self.highest == -np.inf
        fits: NDArray[np.bool_] = is_zero | (self._errors <= tolerance + of_sizes + of_logs)
        return fits

    def series_of(self, piece: int) -> list[float]:
        return [] if self.highest[piece] == -np.inf else self._series[piece].tolist()

    def chord_of(self, piece: int) -> list[float]:
        """Unlike a series that does not fit, it cannot overshoot."""
        ends = [float(end) for end in self._ends[piece] if end > -np.inf]
        return [(ends[1] + ends[0]) / 2, (ends[1] - ends[0]) / 2] if len(ends) == 2 else ends
