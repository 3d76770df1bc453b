"""Files to values and back: point tables, grids and coefficient models. No QGIS."""
