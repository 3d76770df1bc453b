"""The sample region as files."""

from __future__ import annotations

import csv
import json
from pathlib import Path
from typing import Any

from ..algorithms.sample.region import INNER, SURVEYED, SampleRegion
from ..algorithms.sample.surveys import Survey
from .grids.raster import write_raster
from .models.icgem import write_model

_DEGREES = ("lat", "lon", "azimuth", "zenith")

_README = f"""The sample region of geoidkit

All of it is made up: point masses under GRS80, in the South Atlantic, where there is no land.
Whatever is named true_ is exact. Units are degrees, metres, mGal, arcseconds and Eötvös.
Gravity covers {SURVEYED}; the other surveys lie in {INNER}.

model.gfc              A global model of this Earth, to degree 180
dem.tif                Orthometric heights
anomalies.tif          Free-air anomalies on the ground, with no atmospheric correction
gravity.csv            Observed gravity, with 0.2 mGal of noise
gnss.csv               Levelled and GNSS heights; separation is h − H, with 5 mm of noise
astro.csv              Astronomical coordinates and their deflections, with 0.1″ of noise
torsion.csv            W_Δ and W_xy as observed, with 1 E of noise
torsion_control.csv    Astronomical coordinates at four of those stations, with 0.05″ of noise
levelling.csv          A levelling loop, with gravity and deflections
sight_lines.geojson    Astronomical azimuths, zenith angles and slope distances
true_geoid.tif, true_quasigeoid.tif, true_deflections.tif (on the ground)
"""


def write_sample_region(folder: str | Path, region: SampleRegion) -> None:
    """Write the region's files into a folder, which is made if need be. README.txt lists them."""
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    (folder / "README.txt").write_text(_README, encoding="utf-8")
    write_model(folder / "model.gfc", region.model)
    for name, grid in region.grids.items():
        write_raster(folder / f"{name}.tif", grid)
    for name, survey in region.surveys.items():
        if "end_lon" in survey:
            _write_lines(folder / f"{name}.geojson", _rows(survey))
            continue
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(survey))
            writer.writeheader()
            writer.writerows(_rows(survey))


def _rows(survey: Survey) -> list[dict[str, Any]]:
    columns = [
        column.round(9 if name.endswith(_DEGREES) else 5) if column.dtype.kind == "f" else column
        for name, column in survey.items()
    ]
    return [dict(zip(survey, row)) for row in zip(*(column.tolist() for column in columns))]


def _write_lines(path: Path, rows: list[dict[str, Any]]) -> None:
    features = []
    for row in rows:
        ends = [[row.pop("lon"), row.pop("lat")], [row.pop("end_lon"), row.pop("end_lat")]]
        geometry = {"type": "LineString", "coordinates": ends}
        features.append({"type": "Feature", "geometry": geometry, "properties": row})
    collection = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(collection, indent=1), encoding="utf-8")
