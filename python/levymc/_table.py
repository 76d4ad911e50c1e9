"""What the typed parts of a problem share."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar


@dataclass(frozen=True, repr=False)
class Table:
    """One table of a problem file. Its fields are the keys, and are checked when the problem is used."""

    _type: ClassVar[str | None] = None

    def _entries(self) -> dict[str, Any]:
        return {"type": self._type} | {key.name: getattr(self, key.name) for key in fields(self)}

    def __repr__(self) -> str:
        keys = sorted(fields(self), key=lambda key: key.kw_only is True)
        given = (f"{key.name}={value!r}" for key in keys if (value := getattr(self, key.name)) is not None)
        return f"{type(self).__name__}({', '.join(given)})"
