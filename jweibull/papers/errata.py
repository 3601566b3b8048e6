"""The printed figures that are known to be wrong. docs/papers.md gives the right values."""

import re

from jweibull.papers.cells import Cell

# A pattern for "paper | table | row | column", and the reason.
_ERRATA = {
    r"yang-xie \| text .* rb": "the paper's own table gives 17%",
    r"yang-xie \| text .*ross.*": "the printed ratio is of variances, not of mean squared errors",
    r"yang-xie \| 2 \| n (20.* 0.50|30.* 0.65|50.* 0.75|100.* 0.90),.* ref": (
        "with so few failures the squared error has too heavy a tail for its mean to settle"
    ),
    r"yang-lin \| II \| sizes 10 10, failed_fraction 0.6, shape 0.5 \| rb_.*": (
        "the row's other columns, which estimate the same numbers, have about 10.7 and 1.7"
    ),
    r"yang-lin \| (example 1 .* (scale|mean)|III .*)": (
        "the printed scales do not follow from the printed shapes"
    ),
    r"yang-lin \| IV \| dataset bearing-compounds, method .*": (
        "the printed common shape is wrong: the MLE exceeds all five single estimates"
    ),
    r"yang-lin \| (example 2|V) .*": "these follow from the wrong common shapes",
    r"ferrari \| text \| failures 10,.*": (
        "every figure from this one run is low, by about five of its own Monte Carlo errors"
    ),
    r"wang \| 1 .*start menon.*": "the printed counts are those of a start 4.5% below Menon's",
    r"wang \| (1 .*start 10 \| simple|2 .*start 3 .*)": "it converges in double precision",
}


def reason(cell: Cell) -> str:
    place = " | ".join((cell.paper, cell.table, cell.row, cell.column))
    return next((why for pattern, why in _ERRATA.items() if re.fullmatch(pattern, place)), "")
