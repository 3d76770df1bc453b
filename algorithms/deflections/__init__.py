"""Deflections of the vertical."""
