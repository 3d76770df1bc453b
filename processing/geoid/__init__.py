"""Toolbox group: The geoid."""
