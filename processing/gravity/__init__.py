"""Toolbox group: Gravity."""
