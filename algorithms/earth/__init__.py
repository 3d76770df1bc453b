"""The Earth's figure: level ellipsoids and their normal gravity fields."""

from .ellipsoid import ELLIPSOIDS, GRS67, GRS80, HAYFORD, WGS84, Ellipsoid

__all__ = ["ELLIPSOIDS", "GRS67", "GRS80", "HAYFORD", "WGS84", "Ellipsoid"]
