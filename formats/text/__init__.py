"""Text as people write it: encodings, numbers, angles, units and markers for no value."""
