"""Self-contained HTML reports."""

import base64
import io
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

from ...edge.files import write_atomically
from .table import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MEASURED_COLOUR, FORECAST_COLOUR, BASELINE_COLOUR = "#333333", "#0072b2", "#d55e00"

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
img { width: 100% }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; display: block; overflow-x: auto }
th, td { padding: .25rem .8rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
"""


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    figure: "Figure | None" = None
    table: Table | None = None


def new_plot(x_label: str, y_label: str, height_in: float = 3.2) -> tuple["Figure", "Axes"]:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams["text.parse_math"] = False  # a $ in a user's name stays text
    figure = Figure(figsize=(9.6, height_in), layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return figure, axes


def png(figure: "Figure") -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return picture.getvalue()


def write_report(path: Path, title: str, sections: Iterable[Section], simulated: bool = False) -> None:
    notice = "<p><strong>Simulated data.</strong> It supports no claim about accuracy.</p>" if simulated else ""
    page = (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style>\n<h1>{escape(title)}</h1>{notice}\n"
        + "\n".join(map(_section_html, sections))
        + "\n</html>\n"
    )
    write_atomically(path, page.encode(errors="replace"))


def _section_html(section: Section) -> str:
    html = f"<h2>{escape(section.title)}</h2><p>{escape(section.text)}</p>"
    if section.table:
        header, *rows = section.table.cells()
        html += f"<table>{_row_html('th', header)}{''.join(_row_html('td', row) for row in rows)}</table>"
    if section.figure:
        picture = base64.b64encode(png(section.figure)).decode()
        html += f'<img alt="{escape(section.title)}" src="data:image/png;base64,{picture}">'
    return html


def _row_html(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
