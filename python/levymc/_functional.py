"""Functionals written in Python."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, number, optional_count, real_array, several, text

_Summary = Literal["end", "supremum", "infimum", "integral", "mean_exp", "drawdown"]


class Paths:
    """A batch of paths of X on [0, T], as a `Functional` gets it.

    Each summary is an array with one entry for each path. With a market, the price is the spot times e^X.
    Reading a summary that the functional did not ask for raises `AttributeError`.
    """

    __slots__ = ("_arrays",)

    def __init__(self, arrays: dict[str, Array], /) -> None:
        self._arrays = arrays

    def __len__(self) -> int:
        return len(self.end)

    def __repr__(self) -> str:
        return f"<{len(self)} paths with {', '.join(self._arrays)}>"

    def _read(self, name: str, request: str | None = None) -> Array:
        if name not in self._arrays:
            request = request or f'needs=["{name}"]'
            raise AttributeError(f"`{name}` was not computed: give the Functional {request}")
        return self._arrays[name]

    @property
    def end(self) -> Array:
        """X(T), which is always there."""
        return self._read("end")

    @property
    def supremum(self) -> Array:
        """The largest value, which is at least X(0) = 0."""
        return self._read("supremum")

    @property
    def infimum(self) -> Array:
        """The smallest value, which is at most X(0) = 0."""
        return self._read("infimum")

    @property
    def integral(self) -> Array:
        """The integral of X over [0, T]; with monitoring, T times the mean over the dates."""
        return self._read("integral")

    @property
    def mean_exp(self) -> Array:
        """The mean of e^X over [0, T], or over the monitoring dates."""
        return self._read("mean_exp")

    @property
    def drawdown(self) -> Array:
        """The largest fall from an earlier value."""
        return self._read("drawdown")

    @property
    def survival(self) -> Array:
        """The probability that X stays between the barriers. Use it as a factor, like an indicator."""
        return self._read("survival", "barriers=(lower, upper)")

    @property
    def at_dates(self) -> Array:
        """X at T/n, 2T/n, ..., T, with a row for each path and a column for each date."""
        return self._read("at_dates", "dates=n")


@dataclass(frozen=True)
class Functional:
    """A functional written in Python, which is called on many paths at a time.

    >>> Functional(lambda paths: paths.supremum - paths.end, needs=["supremum"], name="last fall").name
    'last fall'

    The function must depend on its argument alone, and may be called from several threads at once. Nothing
    is discounted for it. It is first tried on extreme paths, to find rare events and to check that its
    variance is finite; exceptions there are passed over. Later ones end the run and reach its caller.
    NumPy's floating-point warnings are off while it runs, and a value that is not finite is an error.

    Attributes:
        function: Takes `Paths`, and returns an array with one number for each path.
        needs: The summaries that it reads, besides `end`. Nothing else is computed.
        name: What the result calls it; by default the function's name. A checkpoint knows the functional
            only by its name and what it asks for, so change the name when you change the function.
        monitoring: Takes the summaries at the dates T/n, 2T/n, ..., T only.
        dates: Asks for `Paths.at_dates`, at this many dates.
        barriers: Asks for `Paths.survival` between these values of X. One may be infinite.
        rmse: A target of its own, which replaces the run's.
        relative: The same, as a share of its value. With `rmse` too, the looser holds.
    """

    function: Callable[[Paths], ArrayLike]
    _: KW_ONLY
    needs: _Summary | Sequence[_Summary] = ()
    name: str | None = None
    monitoring: int | Literal["continuous"] | None = None
    dates: int | None = None
    barriers: tuple[float, float] | None = None
    rmse: float | None = None
    relative: float | None = None


class Adapter:
    """A checked `Functional` at its place in a problem, as the native module reads it."""

    def __init__(self, index: int, functional: Functional) -> None:
        if not callable(functional.function):
            raise ValueError(f"function = {functional.function!r}: must be callable")
        name = functional.name or getattr(functional.function, "__name__", "<lambda>")
        monitoring = None if functional.monitoring == "continuous" else functional.monitoring
        barriers = tuple(number("barriers", level) for level in several(functional.barriers))
        if functional.barriers is not None and len(barriers) != 2:
            raise ValueError(f"barriers = {functional.barriers!r}: must be a pair (lower, upper)")
        self.index = index
        self.anonymous = name == "<lambda>"
        self.name = "custom" if self.anonymous else text("name", name)
        self.summaries = ["end", *(text("needs", need) for need in several(functional.needs))]
        self.monitoring = optional_count("monitoring", monitoring)
        self.dates = optional_count("dates", functional.dates)
        self.barriers = barriers or None
        self._function = functional.function
        self._exit: BaseException | None = None

    def evaluate(self, arrays: dict[str, Array]) -> Array:
        if self._exit is not None:
            raise self._exit
        shape = arrays["end"].shape
        try:
            with np.errstate(all="ignore"):
                returned = self._function(Paths(arrays))
        except (KeyboardInterrupt, SystemExit) as request:
            # The library ignores whatever is raised on its extreme paths, and these two must not be lost.
            self._exit = request
            raise
        values = real_array(f"what `{self.name}` returns", returned)
        if values.shape != shape:
            raise ValueError(
                f"`{self.name}` returned the shape {values.shape}, not {shape}: "
                "it must return one value for each path"
            )
        return values
