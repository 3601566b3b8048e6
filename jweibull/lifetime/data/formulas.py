"""Formulas, by formulaic, held to giving a new row the columns that it would have in the sample."""

import ast
import dataclasses
import itertools
import numbers
import re
from typing import Any

import numpy as np
lazy import pandas
lazy from formulaic import ModelSpec
lazy from formulaic.parser.algos import tokenize
lazy from formulaic.parser.types import Factor, Term
lazy from formulaic.transforms import TRANSFORMS
lazy from formulaic.utils.stateful_transforms import stateful_eval

from jweibull import columns
from jweibull.columns import Floats
from jweibull.errors import DataError
from jweibull.lifetime.data.stresses import arrhenius, inverse_power

_FUNCTIONS = {"arrhenius": arrhenius, "inverse_power": inverse_power}
# In Python code: text, which is passed over; a quoted name; or a name that no call or keyword has.
_NAME = re.compile(r"""'[^']*'|"[^"]*"|`([^`]+)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*(?:[(.]|=[^=]))""")
_OWNER = re.compile(r"(?<![\w.`])([^\W\d]\w*)\s*\.")  # of a method, as in x.max()


@dataclasses.dataclass(frozen=True, eq=False)
class Formula:
    """A formula as it was worked out on a sample."""

    names: tuple[str, ...]  # of its columns after the intercept
    terms: dict[str, list[int]]  # the columns of each
    _levels: dict[str, Any]  # of each variable; None unless it is a factor
    _specification: Any  # formulaic's
    _unrepeatable: str = ""  # a column whose value in one row depends on the other rows

    @classmethod
    def of(
        cls, text: str, values: dict[str, Any], levels: dict[str, Any]
    ) -> tuple[Formula, Floats]:
        """With its columns for the sample, which has these `values` of the variables."""
        parsed, frame = _parsed(text), _frame(values, levels)
        matrix, specification = _worked_out(parsed, frame)
        spans = list(specification.term_indices.items())[1:]
        terms = {str(term): [at - 1 for at in places] for term, places in spans}
        found = cls(tuple(specification.column_names[1:]), terms, levels, specification)
        if found._differing(values, matrix):
            frozen = _worked_out(_with_summaries_fixed(parsed, frame), frame)[1]
            found = dataclasses.replace(found, _specification=frozen)
            found = dataclasses.replace(found, _unrepeatable=found._differing(values, matrix))
        return found, matrix

    def matrix(self, values: dict[str, Any]) -> Floats:
        """Its columns at other values of the variables."""
        if self._unrepeatable:
            raise DataError(
                f"the term {self._unrepeatable} depends on the other rows of its column, so it has "
                "no value at a new setting: make it a column of the data, or use center or scale"
            )
        return _worked_out(self._specification, _frame(values, self._levels))[0]

    def _differing(self, values: dict[str, Any], matrix: Floats) -> str:
        """A column that changes when a few of the sample's rows are worked out by themselves."""
        ends = {int(row) for row in (*matrix.argmin(axis=0)[:4], *matrix.argmax(axis=0)[:4])}
        for rows in [np.array([row]) for row in ends] + [np.arange(len(matrix))[:0:-2]]:
            try:
                alone = self.matrix({name: part[rows] for name, part in values.items()})
            except ValueError, LookupError:
                return "".join(self.names) if len(self.names) == 1 else "of this formula"
            same = np.abs(alone - matrix[rows]) <= 1e-9 * np.abs(matrix).max(axis=0)
            if not same.all():
                return self.names[int(np.argmin(same.all(axis=0)))]
        return ""


def variables_of(text: str, known: Any = ()) -> list[str]:
    """The columns that a formula reads, in order. `x.max()` reads x only if that is `known`."""
    names = []
    for factor in (factor for term in _parsed(text) for factor in term.factors):
        if factor.eval_method.value == "lookup":
            names.append(factor.expr)
        elif factor.eval_method.value == "python":  # formulaic's own list misses some of these
            names += [quoted or plain for quoted, plain in _NAME.findall(factor.expr)]
            names += [name for name in _OWNER.findall(factor.expr) if name in known]
    used = set(names) - {"", "True", "False", "None"}
    return sorted(used, key=lambda name: (text.find(name), name))


def _formulaic() -> Any:
    try:
        import formulaic
    except ImportError:
        raise DataError(
            'a formula needs formulaic: install it, or the extra, with pip install ".[formula]"'
        ) from None
    return formulaic


def _parsed(text: Any) -> Any:
    formulaic = _formulaic()
    if not isinstance(text, str) or "~" in text.strip().removeprefix("~"):
        raise DataError(f"a formula is only the terms, as in 'spool * stress', not {text!r}")
    try:
        parsed = formulaic.Formula(text)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        problem = str(error).splitlines()[0]
        raise DataError(f"the formula {text!r} cannot be read: {problem}") from error
    if not isinstance(parsed, formulaic.SimpleFormula) or len(parsed) < 2 or parsed[0] != "1":
        raise DataError(f"the formula {text!r} must keep the intercept, and have another term")
    _refuse_powers(text)
    return parsed


def _refuse_powers(text: str) -> None:
    """In a formula `x**2` and `x*x` are x crossed with itself, which is just x."""
    tokens = [str(token) for token in tokenize(text)]
    for at in range(len(tokens) - 2, 0, -1):  # brackets about one factor say nothing
        if tokens[at - 1 : at + 2 : 2] == ["(", ")"]:
            tokens[at - 1 : at + 2] = [tokens[at]]
    for left, (sign, right) in zip(tokens, itertools.pairwise(tokens[1:]), strict=False):
        if left != ")" and (sign in ("**", "^") or (sign in ("*", ":") and left == right)):
            power = f"I({left}**{right if sign in ('**', '^') else 2})"
            raise DataError(
                f"in a formula, {left}{sign}{right} is {left} crossed with itself, and no power of "
                f"it: write {power}"
            )


def _frame(values: dict[str, Any], levels: dict[str, Any]) -> Any:
    return pandas.DataFrame(
        {
            name: values[name] if its is None else pandas.Categorical(values[name], its)
            for name, its in levels.items()
        }
    )


def _validate_levels(specification: Any, frame: Any) -> None:
    """Raise `DataError` if a factor of the formula has a level in `frame` that the sample lacks.

    formulaic only warns, and gives such a level the columns of the reference level.
    """
    scope = {**TRANSFORMS, **_FUNCTIONS, **dict(frame.items())}
    for expression, (_, state) in specification.encoder_state.items():
        if "categories" not in state or expression in frame:  # `_frame` fixes a column's levels
            continue
        values = stateful_eval(expression, scope, {}, specification.transform_state, specification)
        unknown = set(np.asarray(values).tolist()).difference(state["categories"])
        if unknown:
            raise DataError(
                f"unknown level {', '.join(sorted(map(repr, unknown)))} of the factor {expression} "
                "in the formula: choose one that the sample has, or take the variable as a number"
            )


def _worked_out(source: Any, frame: Any) -> tuple[Floats, Any]:
    """The columns after the intercept, and the specification that makes them again."""
    errors = _formulaic().errors
    try:
        with np.errstate(all="ignore"):
            if isinstance(source, ModelSpec):
                _validate_levels(source, frame)
            made = source.get_model_matrix(frame, context=_FUNCTIONS, na_action="ignore")
    except errors.FormulaicError as error:
        problem = str(error).splitlines()[0]
        raise DataError(f"the formula cannot be worked out: {problem}") from error
    matrix = np.asarray(made, float)
    for name, column in zip(made.columns, matrix.T, strict=True):
        columns.require(f"term {name}", column, np.isfinite(column), "covariates must be finite")
    return matrix[:, 1:], made.model_spec


def _with_summaries_fixed(parsed: Any, frame: Any) -> Any:
    """The formula, with the sample's value in place of each summary such as `np.mean(x)`."""
    aliases = {f"_column_{number}_": name for number, name in enumerate(frame)}
    scope = {**TRANSFORMS, **_FUNCTIONS, **dict(frame.items())}
    scope |= {alias: frame[name] for alias, name in aliases.items()}

    class Fixing(ast.NodeTransformer):
        def visit(self, node: Any) -> Any:
            if isinstance(node, ast.Call | ast.Subscript | ast.Attribute):
                try:
                    value = eval(ast.unparse(node), dict(scope))
                except Exception:  # a part may make no sense by itself, and is then left as it is
                    value = None
                if isinstance(value, numbers.Real):
                    return ast.parse(f"({np.asarray(value).item()!r})", mode="eval").body
            return self.generic_visit(node)

    def fixed(factor: Any) -> Any:
        if factor.eval_method.value != "python":
            return factor
        code = factor.expr
        for alias, name in aliases.items():
            code = code.replace(f"`{name}`", alias)
        code = ast.unparse(Fixing().visit(ast.parse(code, mode="eval")))
        for alias, name in aliases.items():
            code = code.replace(alias, f"`{name}`")
        return Factor(code, eval_method="python")

    terms = [Term(map(fixed, term.factors)) for term in parsed]
    return _formulaic().SimpleFormula(terms, _ordering="none")
