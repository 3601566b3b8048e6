"""What every plan can do: print itself, and give its figures as plain values."""

import dataclasses
from typing import Any

from jweibull import tables
from jweibull.runtime.pickling import Portable
from jweibull.studies.moments import Measure


class Shown(Portable, tables.Tabulated):
    """Subclasses are dataclasses. Their fields with `repr=False` are not figures."""

    def to_dict(self) -> dict[str, Any]:
        """Plain values that JSON can hold. A Monte Carlo error is in "…_error".

        Returns:
            A dict.

        >>> import jweibull as jw
        >>> jw.plan.demonstration(reliability=0.9).to_dict()["units"]
        29
        """
        found: dict[str, Any] = {}
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, Measure):
                found |= {field.name: value.value, f"{field.name}_error": value.se}
            elif field.repr:
                found[field.name] = value.to_dict() if isinstance(value, Shown) else value
        return tables.jsonable(found)
