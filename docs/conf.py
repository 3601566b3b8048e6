"""The manual's site. `sphinx-build -W docs site` builds it."""

import html
import importlib.metadata
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = "jweibull"
release = importlib.metadata.version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = html_copy_source = False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role = "literal"  # docstrings quote names as Markdown does
autodoc_member_order, autodoc_typehints = "bysource", "none"
autodoc_preserve_defaults = True
add_module_names, smartquotes = False, False
html_math_renderer = "mathml"


def _inline(translator: Any, node: nodes.math) -> None:
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _block(translator: Any, node: nodes.math_block) -> None:
    formula = convert(node.astext(), display="block")
    translator.body.append(
        f'<div class="math" title="{html.escape(node.astext())}">{formula}</div>'
    )
    raise nodes.SkipNode


def setup(app: Any) -> None:
    """Mathematics is typeset here, so that a page needs no script from elsewhere."""
    app.add_html_math_renderer("mathml", (_inline, None), (_block, None))
