"""Deflections and the geoid from torsion balance surveys."""
