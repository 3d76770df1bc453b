"""The science: arrays and small value types in and out. No QGIS, no Qt, no files.

Units are those of the toolbox: degrees, metres, mGal, arcseconds, Eötvös and kg/m³. Longitude
comes before latitude, and both are on a geocentric datum unless a function says otherwise.
The axes are x north, y east and z down, and residuals are observed minus model.
"""

from .errors import Cancelled, InputError, ResultWarning
from .parallel import use_executor
from .progress import Progress

__all__ = ["Cancelled", "InputError", "Progress", "ResultWarning", "use_executor"]
