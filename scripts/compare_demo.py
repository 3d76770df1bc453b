"""Prints how well the demo's geoid agrees with the truth, and draws both. Run in its folder."""

import numpy as np
from matplotlib.figure import Figure

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.sample.region import INNER
from geoidkit.formats.grids.raster import read_raster
from geoidkit.formats.models.icgem import read_model
from geoidkit.ui.plots import Map

geoid, truth = (read_raster(name).crop(INNER) for name in ("geoid.tif", "sample/true_geoid.tif"))
model = DisturbingField(read_model("sample/model.gfc")).on_lattice(["zeta"], truth.lattice)["zeta"]
error = 1000 * (geoid.values - truth.values)

print(f"\nAgainst the exact geoid, over {INNER}, with no mean removed:")
for name, misses in (
    ("the global model alone", 1000 * (model - truth.values)),
    ("geoidkit", error),
):
    print(f"  {name:<24}{rms(misses):7.1f} mm RMS, at worst {np.abs(misses).max():6.1f} mm")

figure = Figure(figsize=(10, 3.9), constrained_layout=True)
left, right = figure.subfigures(1, 2)
Map("The geoid of the sample region", INNER, left).grid(geoid)
errors = geoid.with_values(error, quantity=None)
Map(f"Its error: {rms(error):.1f} mm RMS", INNER, right).grid(errors, "Less the exact geoid (mm)")
figure.savefig("geoid.png", dpi=90)
