"""`jweibull fit`."""

import contextlib
import os
import shlex
import sys
from pathlib import Path
from typing import Any

import click

import jweibull as jw
from jweibull.cli import analysis, asking, settings
from jweibull.cli.commands import JSON, Grouped, option, repeated, switch
from jweibull.cli.output import OUTPUT
from jweibull.cli.settings import NUMBERS
from jweibull.errors import suppress_accuracy_warnings
lazy from jweibull.runtime.compiling import for_few_fits
lazy from jweibull.runtime.store import kept_in

# By their headings in the help.
_OPTIONS = {
    "What to fit": [
        option(
            "--example NAME",
            "In place of FILE: air-conditioning, aircraft-components, cable-insulation or "
            "bearing-compounds.",
        ),
    ],
    "The columns, where the file does not say": [
        repeated("--time COL", "The times. Given several times, each column is a group."),
        option("--status COL", "Says which units failed."),
        repeated("--failed VALUE", "A status that means failed."),
        repeated("--censored VALUE", "A status that means still running."),
        repeated("--left VALUE", "A status that means found failed at the first look."),
        repeated("--interval VALUE", "A status that means failed between two times."),
        switch("--all-failed", "There is no status: every row is a failure."),
        option("--count COL", "The number of units in each row."),
        option("--group COL", "Groups: a scale each, and one shape unless that is rejected."),
        option("--by COL", "Parts, which share nothing: a fit and a row for each."),
        option("--lower COL", "The start of each interval."),
        option("--upper COL", "The end of each interval; empty for a survivor."),
        option("--entry COL", "The age at which each unit or system came under observation."),
        option("--start COL", "The date, or the meter's reading, that each life is measured from."),
        option("--end COL", "The date or reading where it ends; empty for a unit still running."),
        option("--as-of DATE", "The day up to which units with no end date ran."),
        option("--date-order ORDER", "dmy, mdy or ymd."),
    ],
    "Stresses and modes": [
        repeated("--covariate COL", "Regress the log scale on this; text is a factor."),
        repeated("--arrhenius COL", "Regress on this temperature."),
        option("--temperature-unit UNIT", "C, K or F; by default, as its header says, or else C."),
        repeated("--inverse-power COL", "Regress on the log of this stress."),
        option("--formula TERMS", "Or regress on these: 'spool * log(stress)'."),
        option("--mode COL", "Each failure's mode, for --model competing."),
        option("--cluster COL", "Units that share a frailty, for --model frailty."),
        option("--steps FILE", "Stress in steps: each one's end, and its stresses."),
    ],
    "Other layouts": [
        switch("--nevada", "A warranty table of shipments and their returns."),
        option("--warranty N", "Its units leave it after N periods; or 'none'."),
        option("--layout NAME", "Its periods, if they could be either: age or calendar."),
        switch(
            "--cumulative/--no-cumulative",
            "The returns or repairs are running totals.",
            default=None,
        ),
        switch("--repairs", "The times are a repairable system's ages at repair."),
        option("--system COL", "Which system each repair is of."),
        option("--until T", "The age to which those were watched.", float),
        switch(
            "--interarrival/--no-interarrival",
            "The times are between repairs, and not ages.",
            default=None,
        ),
        switch("--wide", "Every numeric column is a group's times."),
        switch("--stacked", "Every numeric column continues one sample."),
        option("--censored-time COL", "The survivors' times, where --time has the failures'."),
        option(
            "--inspected COL",
            "The units looked at in each row, of which --failed-count had failed.",
        ),
        option("--failed-count COL", "In a life table, the failures at each time."),
        option("--censored-count COL", "In a life table, the survivors withdrawn at each time."),
        option("--suspensions FILE", "The survivors' times, where FILE has the failures'."),
    ],
    "Rows and values to treat specially": [
        option("--run-out T", "Times, or end dates, from T on are survivors'."),
        option("--below X", "Times under X are left-censored there.", float),
        option("--zeros drop", "Leave out the times that are zero."),
        repeated("--ignore COL", "Leave this column out."),
        repeated("--skip-row N", "Leave this row out.", int),
        repeated("--keep-row N", "This row is a unit's.", int),
        option(
            "--scheme NAME", "complete, type2, type1, multiple or interval; by default, inferred."
        ),
    ],
    "The form of the file": [
        option("--sheet NAME", "The sheet of a workbook."),
        option("--header-row N", "The row of column names; 0 for none.", int),
        option("--encoding NAME", "Such as cp1251 or shift-jis."),
        option("--delimiter CHAR", "One character, 'tab', 'space' or 'none'."),
        option("--decimal MARK", "'.' or ','."),
    ],
    "The model and the method": [
        option(
            "--method NAME",
            "Such as mle, unbiased, cox-reid, yang-xie, severini or lse.",
            default="auto",
        ),
        repeated(
            "--prior NAME=LOW..HIGH",
            "A Bayes fit, 99% sure of this range; or 'flat' or 'jeffreys'.",
        ),
        option("--positions NAME", "For lse and als: mean, benard, blom or hazen."),
        option("--family NAME", settings.FAMILIES, default="weibull"),
        option("--model NAME", "threshold, limited, mixture, competing or frailty."),
        option("--components N", "Of a mixture, or unlabelled modes: 2.", int),
        repeated("--shape-covariate COL", "Regress the log shape on this too."),
        switch("--common-shape", "Keep one shape for all groups, even if that is rejected at 1%."),
        repeated("--fix NAME=VALUE", "Assume this, as in shape=2."),
        switch("--compare", "Rank the models by AIC, in place of one fit."),
    ],
    "Intervals, predictions and tests": [
        option("--level", "Of the intervals.", default=0.95),
        option(
            "--kind NAME",
            "Of the intervals: exact, rstar, bootstrap, lr, widened, wald, robust or "
            "spacings; with --prior, credible or hpd.",
            default="auto",
        ),
        option(
            "--side",
            "One bound in place of an interval.",
            click.Choice(["two-sided", "lower", "upper"]),
            default="two-sided",
            show_default=False,
        ),
        repeated(
            "--at COL=VALUE",
            "Predict at this value of a covariate, in the file's units. Repeat it for more.",
        ),
        repeated("--quantile P", "Also give the time by which this share fails.", float),
        repeated("--reliability T", "Also give the share that survives this time.", float),
        option("--age A", "Those are for a survivor of this age.", float),
        option("--forecast T", "Forecast the failures in the next T.", float),
        option(
            "--periods N", "And in each of so many such periods.", default=1, show_default=False
        ),
        option(
            "--costs PLANNED,FAILURE", "Also give the age of replacement that costs least.", NUMBERS
        ),
        repeated("--test", "Also test this.", click.Choice(analysis.TESTS), name="tests"),
        repeated("--test-shape VALUE", "Also test that the shape is this.", float),
    ],
    "Output": [
        JSON,
        option("--csv FILE", "Save every row of the table.", OUTPUT),
        option("--report FILE", "Save one page to hand on: .html.", OUTPUT),
        repeated("--plot FILE", "Save a picture: .png, .pdf or .svg. Repeat it for more.", OUTPUT),
        repeated(
            "--plot-type",
            "One for all the pictures, or one for each. [default: what suits the question]",
            click.Choice(analysis.PLOTS),
        ),
        switch(
            "--no-cache", "Keep no compiled code in your cache folder.", envvar="JWEIBULL_NO_CACHE"
        ),
    ],
}


@click.command(cls=Grouped, sections=_OPTIONS)
@click.argument("file", required=False)
def fit(file: str | None, example: str | None, no_cache: bool, **options: Any) -> None:
    """Fit the lifetimes in FILE: text, a workbook, or - for standard input.

    \b
    Examples:
      jweibull fit --example aircraft-components
      jweibull fit pumps.csv --reliability 500 --plot pumps.png
      jweibull fit pumps.csv --costs 100,1000 --report pumps.html
      jweibull fit spares.csv --by Part --csv lives.csv
      jweibull fit pumps.csv --compare
      jweibull fit oven.xlsx --arrhenius Celsius --at Celsius=40
      jweibull fit claims.csv --nevada --forecast 1 --periods 6
      jweibull fit cages.csv --prior shape=1.5..3
      jweibull fit trucks.csv --repairs --system Truck --until 3000

    COL is a column's name, or its number from 1. Flags are needed only where the file does not
    say what it holds, and then the message lists them.
    """
    if (file is None) == (example is None):
        raise click.UsageError("give a FILE, or --example NAME")
    if "jax" not in sys.modules:  # no fit uses a GPU, and starting one takes time and its memory
        os.environ["JAX_PLATFORMS"] = "cpu"
    asked = analysis.Asked(**{name: options.pop(name) for name in analysis.Asked._fields})
    asked.check([name for name in (file, options["suspensions"], options["steps"]) if name])
    if example is not None and any(options.values()):
        raise click.UsageError(
            "an example is not a file, so it takes none of the flags for reading one"
        )
    if example is None and options["formula"] is None:
        asked = asked._replace(shape_covariate=_with_scale_terms(options, asked.shape_covariate))
    words = ["jweibull", "fit", *click.get_current_context().meta["words"]]
    data, answers = (jw.dataset(example or ""), []) if file is None else asking.read(file, options)
    # The printed notes repeat the warnings.
    with for_few_fits(), suppress_accuracy_warnings(), contextlib.ExitStack() as stack:
        if not no_cache and (folder := _cache_folder()):
            stack.enter_context(kept_in(folder))
        analysis.run(data, asked, options["scheme"], " ".join([shlex.join(words), *answers]))


def _with_scale_terms(options: dict[str, Any], names: tuple[str, ...]) -> tuple[str, ...]:
    """Have the file's reader take each covariate of the shape, as one of the scale too."""
    read = [
        each.casefold()
        for flag in ("covariate", "arrhenius", "inverse_power")
        for each in options[flag]
    ]
    by_group = [name for name in names if name.casefold() == str(options["group"]).casefold()]
    more = [name for name in names if name.casefold() not in read and name not in by_group]
    options["covariate"] = (*options["covariate"], *more)
    return tuple("group" if name in by_group else name for name in names)


def _cache_folder() -> Path | None:
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    try:
        return (Path(base) if os.path.isabs(base) else Path.home() / ".cache") / "jweibull"
    except RuntimeError:  # no home folder
        return None
