"""The one way to make a report: a single HTML file that loads nothing and runs no script.

A report is a Jinja template in `templates/` that extends `base.html`. Every value is escaped.
"""

import base64
import functools
import io
import math
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure

from regrasp_edge import __version__
from regrasp_edge.files import PRIVATE, write_atomically

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#6b7480"
COLOURS = (BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9", "#1c2430", GREY)
NO_VALUE = "–"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
PLOT_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "grid.color": "#e3e7ec",
    "legend.frameon": False,
    "svg.fonttype": "none",  # The browser draws the text, so any script's letters show.
    "svg.hashsalt": "regrasp",  # The same plot gives the same bytes.
    "text.parse_math": False,  # A dollar sign in someone's label is not a formula.
}


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(version=__version__, **values)


def write_page(path: Path, template: str, *, mode: int = PRIVATE, **values: object) -> None:
    """Render `template` into `path`, whole or not at all. By default only its owner can read it."""
    write_atomically(path, render(template, **values).encode(errors="replace"), mode)


def plot(
    description: str,
    draw: Callable[..., object],
    *args: Any,
    width_in: float = 9.0,
    height_in: float = 3.0,
) -> Markup:
    """Call `draw(figure, *args)` in the house style, and return the figure as an `<img>`.

    `description` is what a screen reader says. Nine inches fill the page's width.
    """
    svg = io.StringIO()
    with matplotlib.style.context(["default", PLOT_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width_in, height_in), layout="constrained")
        draw(figure, *args)
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    data = base64.b64encode(_NOT_IN_XML.sub("", svg.getvalue()).encode(errors="replace"))
    image = Markup('<img class="plot" alt="{}" src="data:image/svg+xml;base64,{}">')
    return image.format(description, data.decode())


def number(value: float | None, digits: int = 1) -> str:
    """A template filter: `1,234.5`, or a dash where there is no value."""
    return NO_VALUE if value is None or math.isnan(value) else f"{value:z,.{digits}f}"


def percent(fraction: float | None, digits: int = 1) -> str:
    """A template filter: 0.875 reads `87.5 %`."""
    if fraction is None or math.isnan(fraction):
        return NO_VALUE
    return f"{number(100 * fraction, digits)}\N{NO-BREAK SPACE}%"


@functools.cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("regrasp_trainer.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent)
    return environment
