"""Metadata as the text tags that rasters and layers store."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from .. import __version__
from ..algorithms.errors import InputError
from ..algorithms.metadata import Metadata, Quantity

FORMAT_VERSION = 1
_PREFIX = "GEOIDKIT_"
_WORDS = ("ellipsoid", "tide_system", "level", "datum", "fitted_to")


def to_tags(metadata: Metadata) -> dict[str, str]:
    """One line of text for each thing that is known, under a name that starts with GEOIDKIT_."""
    tags = {
        "format": str(FORMAT_VERSION),
        "version": __version__,
        "quantity": metadata.quantity and metadata.quantity.value,
        "unit": metadata.unit,
        "is_sd": metadata.is_sd and "true",
        "corrections": ",".join(metadata.corrections),
        "inputs": metadata.inputs and json.dumps(dict(metadata.inputs)),
        "settings": metadata.settings and json.dumps(dict(metadata.settings), default=_plain),
        **{name: getattr(metadata, name) for name in _WORDS},
    }
    return {_PREFIX + name.upper(): one_line(str(text)) for name, text in tags.items() if text}


def from_tags(tags: Mapping[str, str], source: str) -> Metadata:
    """The metadata in the tags of the file named ``source``; blank if another program wrote it."""
    ours = {
        name[len(_PREFIX) :].lower(): text
        for name, text in tags.items()
        if name.startswith(_PREFIX)
    }
    try:
        version = int(ours.get("format", FORMAT_VERSION))
        if version <= FORMAT_VERSION:
            words: dict[str, Any] = {name: ours.get(name) for name in _WORDS}
            return Metadata(
                quantity=Quantity(ours["quantity"]) if "quantity" in ours else None,
                corrections=tuple(filter(None, ours.get("corrections", "").split(","))),
                is_sd=ours.get("is_sd") == "true",
                inputs=dict(json.loads(ours.get("inputs", "{}"))),
                settings=dict(json.loads(ours.get("settings", "{}"))),
                **words,
            )
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(
            f"The {_PREFIX} metadata of {source} is damaged: compute the file again."
        ) from error
    raise InputError(f"{source} was written by a later geoidkit: update geoidkit to read it.")


def one_line(text: str) -> str:
    """The text with line breaks and other control characters turned into spaces."""
    return "".join(character if character.isprintable() else " " for character in text)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)
