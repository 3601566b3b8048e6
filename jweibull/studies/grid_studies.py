"""The studies of several designs, and their one table."""

import dataclasses
from collections.abc import Sequence
from typing import Any, overload

from jweibull import tables
from jweibull.errors import DataError
from jweibull.runtime.pickling import Portable
from jweibull.studies.journal import describe_devices, journal_table
from jweibull.studies.records import records, varied
from jweibull.studies.study import HEADER, Study


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Studies(Portable, Sequence[Study]):
    """Made by `simulate` from several designs: a `Study` for each."""

    _studies: tuple[Study, ...]

    @overload
    def __getitem__(self, index: int) -> Study: ...
    @overload
    def __getitem__(self, index: slice) -> Studies: ...
    def __getitem__(self, index: int | slice) -> Study | Studies:
        if isinstance(index, str):
            raise DataError("these are several studies: take one by its position, or use .table()")
        return Studies(self._studies[index]) if isinstance(index, slice) else self._studies[index]

    def __len__(self) -> int:
        return len(self._studies)

    def table(self) -> list[dict[str, Any]]:
        """A record for each design and method, as in `Study.table`.

        Returns:
            A list of dicts.

        >>> import jweibull as jw
        >>> studies = jw.simulate(jw.grid(n=[10, 20]), "mle", replicates=1000)
        >>> [record["n"] for record in studies.table()]
        [10, 20]
        """
        return records(self._studies)

    def to_markdown(self) -> str:
        """One table of all the studies, in Markdown, with a column for each argument that varies.

        Returns:
            Text, in which labels are escaped.

        >>> import jweibull as jw
        >>> studies = jw.simulate(jw.grid(n=[10, 20]), "mle", replicates=1000)
        >>> studies.to_markdown().splitlines()[-1][:12]
        '| 20 | mle |'
        """
        return self._table().markdown()

    def to_latex(self) -> str:
        r"""One table of all the studies, as a LaTeX `tabular`.

        Returns:
            Text, in which labels are escaped.

        >>> import jweibull as jw
        >>> studies = jw.simulate(jw.grid(n=[10, 20]), "mle", replicates=1000)
        >>> print(studies.to_latex().splitlines()[1])
        \begin{tabular}{llrrrrrr}
        """
        return self._table().latex()

    def _table(self) -> tables.Table:
        if self[0]._for_journals:
            return journal_table(self)
        factors, rows = varied(self), []
        for at, study in enumerate(self):
            labels = ["" if values[at] is None else str(values[at]) for values in factors.values()]
            rows += [[*labels, *row] for row in study._table().rows]
        heading = self[0]._table().heading[-1:]
        return tables.Table(
            heading, [*factors, *HEADER], rows, describe_devices(self), labels=len(factors) + 1
        )

    def __repr__(self) -> str:
        if self._studies and self[0]._for_journals:
            return self._table().text()
        return "\n\n".join(map(repr, self._studies))

    def _repr_html_(self) -> str:
        if self._studies and self[0]._for_journals:
            return self._table().html()
        return "".join(study._repr_html_() for study in self._studies)
