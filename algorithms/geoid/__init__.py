"""The geoid and the quasigeoid."""
