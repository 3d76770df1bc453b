"""Made-up fields and a made-up region, whose truth is exact."""

from .point_masses import PointMasses
from .region import SampleRegion, make_sample_region

__all__ = ["PointMasses", "SampleRegion", "make_sample_region"]
