"""The layers, and what importing does."""

import ast
import graphlib
import re

from support import ROOT, python

import jweibull as jw

PACKAGE = ROOT / "jweibull"
LAYERS = [
    "errors", "tables", "columns", "numerics", "runtime", "special", "engine", "custom", "lifetime",
    "recurrent", "results", "pure", "studies", "planning", "plan", "papers", "files", "plots",
    "pages", "cli",
]  # fmt: skip
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path.parent != PACKAGE or not path.name.startswith("__")
}


def imported(path):
    """The package's modules that a file imports anywhere; "" is the whole public interface."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, _, rest = (prefix + alias.name).partition(".")
                if package == "jweibull" and rest != "__version__":
                    yield rest if rest in MODULES else rest.rpartition(".")[0]


def test_each_layer_imports_only_from_those_before_it():
    for name, path in MODULES.items():
        # The whole public interface is for the layers from `papers` on.
        layers = {other.partition(".")[0] or "papers" for other in imported(path)}
        assert layers <= set(LAYERS[: LAYERS.index(name.partition(".")[0]) + 1]), path


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: set(imported(path)) for name, path in MODULES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(MODULES)


def test_the_engine_knows_nothing_of_lifetimes():
    for path in (PACKAGE / "engine").rglob("*.py"):
        text = path.read_text("utf-8").replace("jweibull", "")
        assert not re.search(r"(?i)weibull|failures|survivor|log_time", text), path


def test_no_subpackage_shares_a_public_name():
    assert {name.partition(".")[0] for name in MODULES} & set(jw.__all__) == {
        "plan",
        "plots",
        "pure",
        "special",
    }


def test_every_export_is_documented():
    manual = (ROOT / "docs" / "interface.md").read_text("utf-8")
    for name in jw.__all__:
        assert getattr(jw, name).__doc__, name
        assert f"jw.{name}" in manual


def test_a_fit_changes_no_setting_and_imports_nothing_that_it_does_not_need():
    script = (
        "import sys, jax; before = dict(jax.config.values); import jweibull as jw\n"
        "jw.fit(jw.sample([1, 2, 4]), 'mle')\n"
        "print(all(jax.config.values[name] == value for name, value in before.items()),\n"
        "      {'click', 'matplotlib', 'optax', 'pandas', 'scipy.stats'} & set(sys.modules))"
    )
    assert python("-c", script) == "True set()\n"
