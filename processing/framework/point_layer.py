"""A layer's points and fields as the arrays that the science takes."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...algorithms.arrays import Floats, add_note
from ...algorithms.earth.frames import GEOGRAPHIC, datum_name, own_datum, transform
from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata
from ...algorithms.progress import Progress
from ...formats.text.units import split_unit
from .inputs import Field
from .rows import Rows

if TYPE_CHECKING:
    from .arguments import Arguments


class PointLayer:
    """The rows that have a position and a number in each chosen field.

    Every array here has one value for each such row, and :attr:`usable` gives their places among
    all :attr:`rows`. The others keep their reasons in :attr:`notes`, for the output.
    ``longitude`` and ``latitude`` are on a geocentric datum, whatever the layer's CRS.
    """

    def __init__(self, rows: Rows, fields: Sequence[Field], run: Arguments) -> None:
        self.rows, self.name, self.notes = rows, rows.name, rows.notes.copy()
        if rows.crs.is_geocentric:  # without its Z, every point would lie on the equator
            raise InputError(
                f"{rows.name} is in Earth-fixed X, Y and Z: reproject it to longitude and latitude."
            )
        longitude, latitude = transform(rows.crs, GEOGRAPHIC, rows.x, rows.y)
        lost = ~((np.abs(latitude) <= 90) & (np.abs(longitude) <= 720)).all(axis=1)
        self.notes[lost & (self.notes == "")] = "its position is not on the Earth"

        chosen = [field for field in fields if run.has(field) or not field.optional]
        self._names = {field.name: self._find(run[field], field) for field in chosen}
        values = {field.name: self._read(field, run.progress) for field in chosen}

        self.usable = np.flatnonzero(self.notes == "")
        if not self.usable.size:
            raise InputError(
                f"No row of {self.name} can be used (in the first, {self.notes[0]}): check its "
                "CRS and the chosen fields."
            )
        self._values = {name: column[self.usable] for name, column in values.items()}
        self.longitude, self.latitude = longitude[self.usable, 0], latitude[self.usable, 0]
        far_ends = longitude[self.usable, -1], latitude[self.usable, -1]
        self.far_ends = far_ends if rows.x.shape[1] > 1 else None

    def __len__(self) -> int:
        return self.usable.size

    def __getitem__(self, field: Field) -> Floats:
        if field.name not in self._values:
            raise InputError(f"{field.name} is missing: choose a field of {self.name}.")
        return self._values[field.name]

    def get(self, field: Field) -> Floats | None:
        """The values of a field, or None if it is optional and was not chosen."""
        return self._values.get(field.name)

    def metadata(self, field: Field) -> Metadata:
        """What a field holds, if geoidkit computed it; blank otherwise."""
        return self.rows.record.fields.get(self._names.get(field.name, ""), Metadata())

    @property
    def row_numbers(self) -> Any:
        """The number of each usable row, counted from 1, by which messages name it."""
        return self.usable + 1

    @property
    def datum(self) -> str | None:
        """The name of the layer's datum, or None if it is a geocentric one."""
        return datum_name(self.rows.crs)

    def on_own_datum(self) -> tuple[Floats, Floats]:
        """Longitudes and latitudes on the layer's datum, which its deflections refer to."""
        crs = self.rows.crs
        return transform(
            crs, own_datum(crs), self.rows.x[self.usable, 0], self.rows.y[self.usable, 0]
        )

    def _find(self, name: str, field: Field) -> str:
        names = self.rows.fields.names()
        exact = {split_unit(known)[0]: known for known in names} | dict(zip(names, names))
        folded = {spelt.strip().casefold(): known for spelt, known in exact.items()}
        if name not in exact and f"{name}_2" in names:  # H of a table that also had h
            raise InputError(
                f"{self.name} has no field {name!r} for {field.name}: did you mean '{name}_2'?"
            )
        found = exact.get(name) or folded.get(name.strip().casefold())
        if found is None:
            near = difflib.get_close_matches(name.casefold(), folded, 1)
            remedy = (
                f"did you mean {folded[near[0]]!r}?"
                if near
                else f"choose from {', '.join(names[:20])}."
            )
            raise InputError(f"{self.name} has no field {name!r} for {field.name}: {remedy}")
        return str(found)

    def _read(self, field: Field, progress: Progress) -> Any:
        name = self._names[field.name]
        if field.text:
            return np.array(self.rows.cells[self.rows.fields.indexOf(name)], dtype=object)
        values, reasons = self.rows.numbers(name, field, progress)
        unusable = (reasons != "") & ~(field.gaps & (reasons == "is empty"))
        add_note(self.notes, unusable, f"{name} " + reasons[unusable])
        return values
