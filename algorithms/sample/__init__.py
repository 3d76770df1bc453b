"""A made-up region with an exact truth."""
