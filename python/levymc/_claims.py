"""From a path or an array to the library's claims."""

import os
from dataclasses import dataclass

import numpy as np

from ._arguments import real_array
from ._frames import refuse_frame


@dataclass(frozen=True)
class ClaimsFile:
    """A file of claims, and how to read it."""

    path: str
    column: str
    date_column: str | None
    skip_zeros: bool
    settings: list[tuple[str, str]]


def claims_input(claims: object, reading: dict[str, str], skip_zeros: bool) -> ClaimsFile | list[float]:
    """`reading` has the column names and the settings that were given."""
    if isinstance(claims, str | os.PathLike):
        if "column" not in reading:
            raise ValueError("column is missing: it must name the file's column of amounts")
        column, date_column = reading.pop("column"), reading.pop("date_column", None)
        return ClaimsFile(os.fsdecode(claims), column, date_column, skip_zeros, [*reading.items()])
    if reading:
        raise ValueError(f"{', '.join(reading)}: applies only to claims that are read from a file")
    refuse_frame("claims", claims)
    sizes = real_array("claims", claims)
    if sizes.ndim != 1:
        raise ValueError(f"claims has the shape {sizes.shape}: it must have one dimension")
    # Sizes that the library will refuse stay whole, so that its message has the caller's index.
    if skip_zeros and sizes.any() and np.all(np.isfinite(sizes) & (sizes >= 0)):
        sizes = sizes[sizes != 0]
    listed: list[float] = sizes.tolist()
    return listed
