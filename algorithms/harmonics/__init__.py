"""Global models of the gravity field in spherical harmonics."""
