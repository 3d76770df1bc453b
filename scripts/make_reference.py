"""Writes docs/reference.md from the algorithms' own declarations."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from geoidkit.processing import framework
from geoidkit.processing.framework.algorithm import GROUPS
from geoidkit.processing.provider import algorithm_classes

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
INTRODUCTION = """# Reference

Generated from the algorithms by `scripts/make_docs`. Run one with
`qgis_process run geoidkit:ID -- NAME=VALUE …`. A name in [brackets] may be left out. The
[conventions](conventions.md) hold for all of them.
"""


def reference() -> str:
    """The whole page: an index, then a section for each algorithm."""
    index, sections = ["| Group | Algorithms |", "|---|---|"], []
    for group, title in GROUPS.items():
        members = [a for a in algorithm_classes() if a().groupId() == group]
        members.sort(key=lambda algorithm: algorithm.ID)
        links = ", ".join(f"[{member.ID}](#{member.ID})" for member in members)
        index.append(f"| {title[2:]} | {links} |")
        sections += [f"## {title[2:]}\n", *map(_section, members)]
    return "\n".join([INTRODUCTION, *index, "", *sections])


def _section(algorithm: type[framework.Algorithm]) -> str:
    lines = [f"### {algorithm.ID}\n", f"**{algorithm.TITLE}.** {algorithm.HELP.purpose}\n"]
    lines += [f"- *{heading}:* {text}" for heading, text in algorithm.HELP.sections().items()]
    lines += ["", "| Parameter | Meaning | Choices or default |", "|---|---|---|"]
    lines += map(_row, algorithm.all_parameters())
    if algorithm.RETURNS:
        returned = "; ".join(f"`{output.name}`: {output.label}" for output in algorithm.RETURNS)
        lines.append(f"\nIt returns {returned}.")
    return "\n".join(lines) + "\n"


def _row(parameter: framework.Parameter[Any]) -> str:
    name = f"`{parameter.name}`"
    if parameter.optional or parameter.default is not None:
        name = f"[{name}]"
    values = ""
    if isinstance(parameter, framework.Choice):
        values = ", ".join(f"**{c}**" if c == parameter.default else c for c in parameter.choices)
    elif parameter.default is not None:
        values = f"**{str(parameter.default).lower().removesuffix('.0')}**"
    meaning = f"{parameter.label}. {parameter.help}".strip().replace("|", "\\|")
    return f"| {name} | {meaning} | {values} |"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
