"""The attraction of the topography and of its compensation."""
