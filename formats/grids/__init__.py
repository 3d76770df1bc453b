"""Grids: rasters, lists of nodes, and the formats of other geodetic software."""
