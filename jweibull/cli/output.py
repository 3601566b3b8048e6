"""What the commands share: printing, and writing files."""

import json
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from jweibull import tables
from jweibull.errors import DataError
from jweibull.runtime.atomic import check_output, save
lazy from jweibull.plots.common import picture

OUTPUT = click.Path(dir_okay=False, writable=True, path_type=Path)


def show(text: object) -> None:
    """Print, with escapes for whatever the terminal's encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    click.echo(str(text).encode(encoding, "backslashreplace").decode(encoding))


def as_json(value: Any) -> str:
    return json.dumps(tables.jsonable(value), indent=2)


def save_records(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    text = tables.to_csv(records) if path.suffix.lower() == ".csv" else as_json(records)
    save(path, text)


def check_plot(path: Path | None, inputs: Sequence[str] = ()) -> None:
    check_output(path, ".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", inputs=inputs)
    if path is not None:
        require_plots()


def require_plots() -> None:
    try:
        import jweibull.plots  # noqa: F401
    except ImportError as error:
        raise DataError(str(error)) from error


def save_plot(path: Path, draw: Any, *arguments: Any, **options: Any) -> None:
    save(path, picture(path.suffix[1:].lower(), draw, *arguments, **options))
