"""The two ways to GDAL: its own bindings, which QGIS always has, or else rasterio."""

from __future__ import annotations

import importlib.util
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...algorithms.arrays import Floats, NDArray
from ...algorithms.errors import InputError

_MOST_BANDS = 100
_CREATION = {
    "compress": "deflate",
    "zlevel": "1",
    "predictor": "3",
    "bigtiff": "if_safer",
    "interleave": "band",
}


class DriverError(Exception):
    """GDAL could not open or read a raster."""


@dataclass(frozen=True)
class Band:
    """What a raster says of one band."""

    name: str = ""
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    tags: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Header:
    """What a raster says of itself. ``transform`` is GDAL's, of the pixels' corners.

    ``parts`` are the sources of the rasters inside it, such as the variables of a netCDF file.
    """

    width: int
    height: int
    transform: Sequence[float]
    wkt: str
    bands: Sequence[Band]
    tags: Mapping[str, str] = field(default_factory=dict)
    parts: Sequence[str] = ()


Read = Callable[[int, int, int, int], Floats]
"""Reads (left, top, width, height) as unscaled (bands, rows, columns), with NaN for no-data."""


def open_raster(source: str) -> AbstractContextManager[tuple[Header, Read]]:
    """Open whatever GDAL can, for reading in windows."""
    return _open_with_gdal(source) if _has_gdal() else _open_with_rasterio(source)


def encode_geotiff(header: Header, values: NDArray[np.floating], nodata: float = np.nan) -> bytes:
    """A GeoTIFF of (bands, rows, columns), built in memory: GDAL can hide a failed write."""
    encode = _encode_with_gdal if _has_gdal() else _encode_with_rasterio
    return encode(header, values, nodata)


def _require_few_bands(count: int, source: str) -> None:
    if count > _MOST_BANDS:
        raise InputError(
            f"{Path(source).name} has {count:,} bands, over the limit of {_MOST_BANDS}: give a "
            "raster of one quantity."
        )


def _has_gdal() -> bool:
    return importlib.util.find_spec("osgeo") is not None


@contextmanager
def _open_with_gdal(source: str) -> Iterator[tuple[Header, Read]]:
    from osgeo import gdal

    def checked(result: object) -> object:
        if result is None:  # the bindings raise only if some other code has asked them to
            raise DriverError(gdal.GetLastErrorMsg())
        return result

    # Plain buffers, because gdal_array breaks when numpy is not the one that it was built with.
    def read(*window: int) -> Floats:
        values = np.empty((len(bands), window[3], window[2]))
        for layer, band in zip(values, bands):
            buffer = band.ReadRaster(*window, buf_type=gdal.GDT_Float64)
            checked(buffer)
            layer[:] = np.frombuffer(buffer).reshape(layer.shape)
            if not band.GetMaskFlags() & gdal.GMF_ALL_VALID:
                mask = band.GetMaskBand().ReadRaster(*window, buf_type=gdal.GDT_Byte)
                checked(mask)
                layer[np.frombuffer(mask, np.uint8).reshape(layer.shape) == 0] = np.nan
        return values

    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        dataset = gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
        checked(dataset)
        _require_few_bands(dataset.RasterCount, source)
        bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
        described = [
            Band(
                _text(b.GetDescription()),
                _text(b.GetUnitType()),
                b.GetScale() or 1.0,
                b.GetOffset() or 0.0,
                _tags(b),
            )
            for b in bands
        ]
        size = dataset.RasterXSize, dataset.RasterYSize
        place = dataset.GetGeoTransform(), _text(dataset.GetProjection())
        parts = [_text(part) for part, _ in dataset.GetSubDatasets()]
        yield Header(*size, *place, described, _tags(dataset), parts), read
    except (RuntimeError, UnicodeError) as error:
        raise DriverError(str(error)) from error
    finally:
        gdal.PopErrorHandler()


def _text(value: str | bytes) -> str:
    """The bindings hand over what is not UTF-8 as bytes."""
    return value.decode("latin-1") if isinstance(value, bytes) else value


def _tags(owner: Any) -> dict[str, str]:
    return {_text(key): _text(value) for key, value in owner.GetMetadata().items()}


@contextmanager
def _open_with_rasterio(source: str) -> Iterator[tuple[Header, Read]]:
    import rasterio
    from rasterio.windows import Window

    def read(*window: int) -> Floats:
        stored = dataset.read(window=Window(*window), masked=True)
        with np.errstate(invalid="ignore"):  # a signalling NaN is a gap like any other
            return stored.real.astype(float).filled(np.nan)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(source)
        with dataset:
            _require_few_bands(dataset.count, source)
            details = zip(dataset.descriptions, dataset.units, dataset.scales, dataset.offsets)
            bands = [
                Band(name or "", unit or "", scale or 1.0, offset, dataset.tags(number))
                for number, (name, unit, scale, offset) in enumerate(details, 1)
            ]
            listed = dataset.tags(ns="SUBDATASETS")
            parts = [part for key, part in listed.items() if key.endswith("_NAME")]
            place = dataset.transform.to_gdal(), dataset.crs.to_wkt() if dataset.crs else ""
            yield Header(dataset.width, dataset.height, *place, bands, dataset.tags(), parts), read
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise DriverError(str(error)) from error


def _encode_with_gdal(header: Header, values: NDArray[np.floating], nodata: float) -> bytes:
    from osgeo import gdal

    name = f"/vsimem/{uuid.uuid4().hex}.tif"
    kind = gdal.GetDataTypeByName(values.dtype.name)
    options = [f"{key}={value}".upper() for key, value in _CREATION.items()]
    size = header.width, header.height
    dataset = gdal.GetDriverByName("GTiff").Create(name, *size, len(values), kind, options)
    try:
        dataset.SetMetadata(dict(header.tags))
        dataset.SetGeoTransform(list(header.transform))
        dataset.SetProjection(header.wkt)
        for number, (described, layer) in enumerate(zip(header.bands, values), 1):
            band = dataset.GetRasterBand(number)
            band.SetDescription(described.name)
            band.SetUnitType(described.unit)
            band.SetMetadata(dict(described.tags))
            band.SetNoDataValue(nodata)
            band.WriteRaster(0, 0, *size, layer.tobytes())
        band = dataset = None  # the bindings close a file when its last reference goes
        file = gdal.VSIFOpenL(name, "rb")
        content = bytes(gdal.VSIFReadL(1, gdal.VSIStatL(name).size, file))
        gdal.VSIFCloseL(file)
        return content
    finally:
        gdal.Unlink(name)


def _encode_with_rasterio(header: Header, values: NDArray[np.floating], nodata: float) -> bytes:
    import rasterio

    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=header.width,
            height=header.height,
            count=len(values),
            dtype=values.dtype,
            crs=rasterio.crs.CRS.from_wkt(header.wkt),
            transform=rasterio.Affine.from_gdal(*header.transform),
            nodata=nodata,
            **_CREATION,
        ) as dataset:
            dataset.update_tags(**header.tags)
            dataset.descriptions = [band.name for band in header.bands]
            dataset.units = [band.unit for band in header.bands]
            for number, band in enumerate(header.bands, 1):
                dataset.update_tags(number, **band.tags)
            dataset.write(values)
        return bytes(memory.read())
