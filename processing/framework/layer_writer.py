"""Writing a vector result so that nothing is lost: no row, no other layer, no earlier file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from qgis import core

from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from ...formats.staging import cannot_write, staged
from .layer_content import LayerContent
from .layer_formats import fit_to_format
from .layer_record import KEY, sidecar
from .outputs import Destination


def fill(sink: core.QgsFeatureSink, content: LayerContent, name: str, progress: Progress) -> None:
    """Add every row of the content to a sink."""
    geometries = iter(content.geometries or ())
    feature = core.QgsFeature(content.fields)
    for number, attributes in enumerate(zip(*content.cells)):
        feature.setAttributes(list(attributes))
        if content.geometries is not None:
            feature.setGeometry(next(geometries))
        if not sink.addFeature(feature, core.QgsFeatureSink.Flag.FastInsert):
            raise cannot_write(Path(name), sink.lastError())
        if number % 10_000 == 0:
            progress.check()


@contextmanager
def staged_layer(
    destination: Destination, content: LayerContent, progress: Progress
) -> Iterator[None]:
    """Write the layer beside its file, and put it in place if the block ends well."""
    target = Path(str(destination.path))
    with staged(target) as draft:
        _write_file(draft, destination.layer, content, progress)
        yield
        if destination.layer and target.is_file() and target.stat().st_size:
            _replace_layer(draft, target, destination.layer)
            draft.unlink()


def _write_file(path: Path, layer: str | None, content: LayerContent, progress: Progress) -> None:
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = core.QgsVectorFileWriter.driverForExtension(path.suffix.lower())
    options.layerName, options.fileEncoding = layer or path.stem, "UTF-8"
    options.layerOptions = fit_to_format(content, path, progress)
    with _quiet_gdal(path):
        writer = core.QgsVectorFileWriter.create(
            str(path),
            content.fields,
            content.wkb_type,
            content.qgis_crs(),
            core.QgsCoordinateTransformContext(),
            options,
        )
        try:
            if writer.hasError() != core.QgsVectorFileWriter.WriterError.NoError:
                raise cannot_write(path, writer.errorMessage())
            fill(writer, content, path.name, progress)
        finally:
            del writer  # closes the file
        _finish(path, content)


def _finish(path: Path, content: LayerContent) -> None:
    """Check that the file is whole, since drivers can hide a full disk, and add its record."""
    is_geopackage = path.suffix.lower() == ".gpkg"
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | (gdal.OF_UPDATE if is_geopackage else 0))
    layer = None if dataset is None else dataset.GetLayer(0)
    if layer is None or layer.GetFeatureCount() != len(content.cells[0]):
        raise cannot_write(path, "it came out incomplete")
    if is_geopackage:
        layer.SetMetadataItem(KEY, content.record.to_json())
        gdal.ErrorReset()
        layer = dataset = None
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise cannot_write(path, gdal.GetLastErrorMsg())
    else:
        sidecar(path).write_text(content.record.to_json(), encoding="utf-8")


def _replace_layer(draft: Path, target: Path, name: str) -> None:
    """Copy the draft's layer into a GeoPackage in one transaction, which a crash rolls back."""
    with _quiet_gdal(target):
        source = gdal.OpenEx(str(draft), gdal.OF_VECTOR)
        package = gdal.OpenEx(str(target), gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_UPDATE)
        if package is None or package.GetDriver().ShortName != "GPKG":
            raise InputError(
                f"{target.name} exists and cannot be opened as a GeoPackage: choose another name."
            )
        package.StartTransaction()
        gdal.ErrorReset()
        with suppress(RuntimeError):  # GDAL raises or returns its errors, as QGIS has set it up
            is_whole = _copy_layer(source.GetLayer(0), package, name)
            is_sound = is_whole and gdal.GetLastErrorType() < gdal.CE_Failure
            if is_sound and not package.CommitTransaction():
                return
        reason = gdal.GetLastErrorMsg()
        with suppress(RuntimeError):  # SQLite may have rolled back by itself
            package.RollbackTransaction()
        raise cannot_write(target, reason)


def _copy_layer(layer: Any, package: Any, name: str) -> bool:
    """Whether all went well. GDAL's own CopyLayer would commit as it goes."""
    options = ["OVERWRITE=YES", f"FID={layer.GetFIDColumn()}"]
    options.append(f"GEOMETRY_NAME={layer.GetGeometryColumn() or 'geom'}")
    copy = package.CreateLayer(name, layer.GetSpatialRef(), layer.GetGeomType(), options)
    if copy is None or any(map(copy.CreateField, layer.schema)):
        return False
    row = ogr.Feature(copy.GetLayerDefn())
    for feature in layer:
        if row.SetFrom(feature) or row.SetFID(feature.GetFID()) or copy.CreateFeature(row):
            return False
    copy.SetMetadataItem(KEY, layer.GetMetadataItem(KEY))
    package.FlushCache()
    return True


@contextmanager
def _quiet_gdal(path: Path) -> Iterator[None]:
    """Keep GDAL's messages off the console, and turn its exceptions into the user's error."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        yield
    except RuntimeError as error:
        raise cannot_write(path, error) from error
    finally:
        gdal.PopErrorHandler()
