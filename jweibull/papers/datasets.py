"""The four data sets that the papers work through."""

import csv
from importlib import resources

from jweibull import columns
from jweibull.lifetime.data.sample import Sample, sample

# The file, its time column, and its group column.
DATASETS = {
    "air-conditioning": ("proschan_air_conditioning", "hours", None),
    "aircraft-components": ("mann_fertig_components", "hours", None),
    "cable-insulation": ("lawless_cable_insulation", "kv_per_mm", "type"),
    "bearing-compounds": ("mccool_bearing_compounds", "megacycles", "compound"),
}


def records(name: str) -> list[dict[str, str]]:
    """The rows of one of the files in `data`."""
    text = resources.files("jweibull.papers").joinpath("data", f"{name}.csv").read_text("utf-8")
    return list(csv.DictReader(text.splitlines()))


def dataset(name: str) -> Sample:
    """One of the papers' data sets.

    - "air-conditioning": hours between 15 failures in one aircraft (Proschan, 1963).
    - "aircraft-components": hours to the first 10 failures of 13 (Mann and Fertig, 1973).
    - "cable-insulation": kV/mm at failure, 20 each of two types (Lawless, 1982).
    - "bearing-compounds": millions of cycles, 10 each of five compounds (McCool, 1979).

    Args:
        name: One of those above.

    Returns:
        A sample.

    Raises:
        DataError: The name is unknown.

    >>> import jweibull as jw
    >>> jw.dataset("cable-insulation")
    40 units, 40 failures, complete, 2 groups
    """
    file, time, group = DATASETS[columns.choice("data set", name, DATASETS)]
    rows = records(file)
    return sample(
        [float(row[time]) for row in rows],
        [int(row.get("failed", 1)) for row in rows],
        group=[row[group] for row in rows] if group else None,
    )
