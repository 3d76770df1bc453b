"""Tables of points in text."""
