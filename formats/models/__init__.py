"""Global models in ICGEM's format, and their cache."""
