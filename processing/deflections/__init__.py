"""Toolbox group: Deflections of the vertical."""
