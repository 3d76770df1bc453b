"""Toolbox group: Global models."""
