"""Toolbox group: Getting data in and out."""
