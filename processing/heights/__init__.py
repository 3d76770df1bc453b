"""Toolbox group: Heights and frames."""
