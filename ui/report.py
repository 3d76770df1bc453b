"""The one look of all reports: a self-contained page with the verdict first."""

from __future__ import annotations

import base64
import io
import math
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .. import __version__

_MAX_ROWS = 200


@dataclass(frozen=True)
class Plot:
    """A figure from :mod:`.plots`, with a sentence on how to read it."""

    figure: Figure
    caption: str


@dataclass(frozen=True)
class Table:
    """Rows of text and numbers. ``decimals`` applies to floats; None and NaN show as a dash."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    decimals: int = 3
    caption: str = ""


@dataclass(frozen=True)
class Report:
    """What an algorithm has to say: a verdict of a sentence or two, key figures, then evidence.

    ``figures`` maps a label to a value with its unit. All text is plain, and is escaped here.
    """

    title: str
    verdict: str
    figures: Mapping[str, str]
    plots: Sequence[Plot] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class RunRecord:
    """What is needed to judge a run and to repeat it."""

    algorithm: str
    parameters: Mapping[str, Any]
    warnings: Sequence[str]
    log: Sequence[str]


def render(report: Report, run: RunRecord) -> str:
    """The report as one HTML page that needs no other file."""
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    figures = "".join(
        f"<div><b>{escape(value)}</b>{escape(label)}</div>"
        for label, value in report.figures.items()
    )
    settings = {name: _setting(value) for name, value in run.parameters.items()}
    command = " \\\n  ".join(
        [f"qgis_process run geoidkit:{run.algorithm} --"]
        + [shlex.quote(f"{name}={value}") for name, value in settings.items()]
        + ["OUTPUT=…"]
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(report.title)}</title>
<style>{style}</style>
</head>
<body>
<h1>{escape(report.title)}</h1>
<p class="verdict">{escape(report.verdict)}</p>
<div class="figures">{figures}</div>
{_list("Warnings", run.warnings, "warnings")}
<div class="plots">{"".join(map(_plot, report.plots))}</div>
{"".join(map(_table, report.tables))}
{_list("What was chosen and assumed", run.log, "log")}
<h2>Inputs and settings</h2>
<pre>{escape(command)}</pre>
<footer>geoidkit {__version__}</footer>
</body>
</html>
"""


def _setting(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _list(title: str, items: Sequence[str], kind: str) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<h2>{title}</h2><ul class="{kind}">{entries}</ul>' if items else ""


def _plot(plot: Plot) -> str:
    picture = io.BytesIO()
    plot.figure.savefig(picture, format="png", dpi=120)
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    caption = escape(plot.caption)
    return (
        f'<figure><img src="{source}" alt="{caption}"><figcaption>{caption}</figcaption></figure>'
    )


def _table(table: Table) -> str:
    def row(cells: Iterable[Any], tag: str) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{_cell(c, table.decimals)}</{tag}>" for c in cells) + "</tr>"
        )

    body = "".join(row(cells, "td") for cells in table.rows[:_MAX_ROWS])
    caption = table.caption
    if len(table.rows) > _MAX_ROWS:
        caption += f" These are the first {_MAX_ROWS} of {len(table.rows):,} rows."
    return (
        f"<h2>{escape(table.title)}</h2><table>{row(table.header, 'th')}{body}</table>"
        f'<p class="caption">{escape(caption)}</p>'
    )


def _cell(value: Any, decimals: int) -> str:
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.{decimals}f}".replace("-", "−")
    return escape(str(value))
