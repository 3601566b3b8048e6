"""Running the papers' studies again, and comparing each printed figure with ours."""

import collections
import dataclasses
import functools
import itertools
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from jweibull import columns, tables
from jweibull.numerics.devices import count_cores
from jweibull.papers import errata, ferrari, rahman_pearson, wang, worked, yang
from jweibull.papers.cells import Cell, Run
from jweibull.runtime.compiling import PROGRAMS, for_few_fits
from jweibull.runtime.waiting import waiting

PAPERS: dict[str, tuple[Callable[[Run], Iterator[Cell]], ...]] = {
    "yang-xie": (yang.yang_xie_1, yang.yang_xie_2, yang.yang_xie_text),
    "yang-lin": (yang.yang_lin_1, yang.yang_lin_2, functools.partial(worked.examples, "yang-lin")),
    "ferrari": (ferrari.tables, functools.partial(worked.examples, "ferrari")),
    "rahman-pearson": (rahman_pearson.tables,),
    "wang": (wang.tables,),
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """Made by `reproduce`. `figures` holds the studies that `plots.discrepancy` draws."""

    cells: tuple[Cell, ...]
    figures: dict[str, Any]
    seconds: float
    compile_seconds: float
    programs: int

    @property
    def counts(self) -> dict[str, int]:
        """How many cells agree, are known errata, or differ for no known reason."""
        found = collections.Counter(cell.verdict for cell in self.cells)
        return {verdict: found[verdict] for verdict in ("agrees", "erratum", "differs")}

    def table(self) -> list[dict[str, Any]]:
        """A record for each cell. Where `ours` is not one number, `remark` says what happened.

        Returns:
            A list of dicts.

        >>> import jweibull as jw
        >>> len(jw.reproduce("wang", replicates=200).table())
        80
        """
        return [
            {
                **{
                    name: getattr(cell, name)
                    for name in ("paper", "table", "row", "column", "printed")
                },
                "ours": None if isinstance(cell.ours, str) else float(cell.ours),
                "z": cell.z,
                "verdict": cell.verdict,
                "remark": "; ".join(
                    filter(None, (cell.ours if isinstance(cell.ours, str) else "", cell.erratum))
                ),
            }
            for cell in self.cells
        ]

    @property
    def summary(self) -> str:
        agree, known, other = self.counts.values()
        return (
            f"{len(self.cells)} cells: {agree} agree, {known} are known errata, "
            f"{other} differ otherwise.\n"
            f"{self.seconds:.0f} s, of which {self.compile_seconds:.0f} s went on compiling "
            f"{self.programs} programs."
        )

    def _tables(self) -> Iterator[tables.Table]:
        for (paper, table), part in itertools.groupby(
            self.cells, lambda cell: (cell.paper, cell.table)
        ):
            cells = list(part)
            rows = [
                [
                    cell.row,
                    cell.column,
                    cell.printed,
                    cell.ours if isinstance(cell.ours, str) else f"{cell.ours:.5g}",
                    "" if cell.z is None else f"{cell.z:+.1f}",
                    "" if cell.agrees else cell.verdict,
                ]
                for cell in cells
            ]
            notes = list(
                dict.fromkeys(f"erratum: {cell.erratum}" for cell in cells if cell.erratum)
            )
            yield tables.Table(
                [f"{paper}: {table}"], ["", "", "printed", "ours", "z", ""], rows, notes, 2
            )

    def __repr__(self) -> str:
        return "\n\n".join([*(table.text() for table in self._tables()), self.summary])

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._tables()) + f"<pre>{self.summary}</pre>"


def reproduce(
    paper: str | None = None, *, replicates: int | None = None, seed: int = 0
) -> Reproduction:
    """Repeat every simulation table and worked example of one paper, or of all five.

    Args:
        paper: "yang-xie", "yang-lin", "ferrari", "rahman-pearson" or "wang".
        replicates: The number of samples in every study; by default, each paper's own number.
        seed: The seed of every study.

    Returns:
        The printed figures beside ours, which print as a table.

    Raises:
        DataError: The paper is unknown.

    >>> import jweibull as jw
    >>> len(jw.reproduce("wang", replicates=200).cells)
    80
    """
    names = list(PAPERS) if paper is None else [columns.choice("paper", paper, PAPERS)]
    size = None if replicates is None else columns.whole_number("replicates", replicates, 100)
    run = Run(size, columns.whole_number("seed", seed, 0))
    start = time.perf_counter(), PROGRAMS.seconds, PROGRAMS.made
    cells = []
    for found in _side_by_side(names, run):
        order = {
            table: place for place, table in enumerate(dict.fromkeys(cell.table for cell in found))
        }
        for cell in sorted(found, key=lambda cell: order[cell.table]):
            cells.append(
                cell if cell.agrees else dataclasses.replace(cell, erratum=errata.reason(cell))
            )
    figures = ferrari.figures(run) if "ferrari" in names else {}
    spent = (
        time.perf_counter() - start[0],
        PROGRAMS.seconds - start[1],
        PROGRAMS.made - start[2],
    )
    return Reproduction(tuple(cells), figures, *spent)


def _side_by_side(names: list[str], run: Run) -> list[list[Cell]]:
    """Each paper's cells. Most of the time goes on compiling, which uses one core."""
    stop = threading.Event()

    def cells(part: Callable[[Run], Iterator[Cell]]) -> list[Cell]:
        return list(itertools.takewhile(lambda _: not stop.is_set(), part(run)))

    with (
        waiting("repeating the papers' studies"),
        for_few_fits(),
        ThreadPoolExecutor(count_cores()) as pool,
    ):
        try:
            started = [[pool.submit(cells, part) for part in PAPERS[name]] for name in names]
            return [[cell for part in paper for cell in part.result()] for paper in started]
        finally:
            stop.set()  # after Ctrl-C
            pool.shutdown(cancel_futures=True)
