"""Telling what a file is from its first bytes, whatever its name says."""

import re

from ....routines.model.errors import DataError
from ...project.project import SourceFile

START_BYTES = 8192

_UNPACK = "Unpack it, or pack it as .zip or .gz."
_EXPORT = "Export the rows as CSV from the program that made it."
_CONVERT = "Open it in QGIS or ArcGIS, and save it as a GeoPackage."
_ASK = "Ask for the rows as CSV or Excel."
_XML = rb"(?s)(\xef\xbb\xbf)?\s*(?><\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*)*<(\w+:)?"
_UNSUPPORTED = (
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh\d1AY", "a bzip2 archive", _UNPACK),
    (rb"\xfd7zXZ", "an xz archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"(?s).{257}ustar[\0 ][0 ]", "a tar archive", _UNPACK),
    (rb"%PDF-", "a PDF document", _ASK),
    (rb"\{\\rtf", "an RTF document", _ASK),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", _ASK),
    (rb"II[*+]\0|MM\0[*+]", "a TIFF raster", "Name a file of points, polygons or rows."),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database or personal geodatabase", _EXPORT),
    (rb"SQLite format 3\0", "an SQLite database", "Read it with 'sql:' in place of 'path:'."),
    (rb"ARROW1\0|FEA1", "an Arrow or Feather file", "Save it as Parquet or CSV."),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"<stata_dta>", "a Stata file", _EXPORT),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", _EXPORT),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", _EXPORT),
    (rb"\x89HDF|CDF[\x01\x02]", "an HDF or NetCDF file", _EXPORT),
    (rb"AC10\d\d\0|\s*0\r?\nSECTION\r?\n", "a CAD drawing", _CONVERT),
    (_XML + rb"(OGRVRTDataSource|VRTDataset)", "a GDAL virtual file (VRT)", _CONVERT),
    (_XML + rb"(OGRWFSDataSource|WFS_Capabilities|GDAL_WMS)", "a link to a map server", _CONVERT),
    (_XML + rb"FeatureCollection", "a GML file", _CONVERT),
    (_XML + rb"gpx\b", "a GPX file", _CONVERT),
    (_XML + rb"osm\b", "an OpenStreetMap file", _CONVERT),
    (_XML + rb"(qgis|qlr)\b", "a QGIS project or layer file", "Name the file that it shows."),
)
# A file's ending chooses its GDAL driver, and it has to start as that driver's files do.
_GIS_SIGNATURES = {
    ".gpkg": rb"SQLite format 3\0",
    ".shp": rb"\0\0\x27\x0a",
    ".fgb": rb"fgb\x03",
    ".dbf": rb"(?s).{4,31}\0",
    ".mif": rb"(?i)(\xef\xbb\xbf)?\s*(version|charset|delimiter|coordsys|columns)\b",
    ".tab": rb"(?i)!table",
    ".kml": _XML + rb"(kml|Document|Folder)\b",
}
# GDAL finds these anywhere near the start of a text, and then opens what they name.
_POINTERS = re.compile(
    rb"(?i)<OGR\w+DataSource|WFS_Capabilities|<GDAL_WM|gdal_streamed_alg"
    rb"|^\s*open table|\\IsSeamless\"\s*=\s*\"true",
    re.MULTILINE,
)


def unsupported_error(file: SourceFile, kind: str, fix: str = _EXPORT) -> DataError:
    return DataError(f"{file.name} is {kind}, which crimeflow does not read.", fix, key="path")


def refuse_other_kinds(file: SourceFile, start: bytes) -> None:
    """Refuse a file whose first bytes show an unsupported format, or a misnamed GIS format."""
    for pattern, kind, fix in _UNSUPPORTED:
        if re.match(pattern, start):
            raise unsupported_error(file, kind, fix)
    for suffix in (".shp", ".fgb", ".kml"):
        if re.match(_GIS_SIGNATURES[suffix], start):
            cause = f"{file.name} is a {suffix} file under another name."
            fix = f"Unpack it if it is packed, and give it the ending {suffix}."
            raise DataError(cause, fix, key="path")


def require_gis_kind(file: SourceFile, start: bytes) -> None:
    """Refuse a GIS file that does not start as its ending says, or that points to other files.

    GDAL tries all its drivers on a file, and some of them fetch URLs or open other files.
    """
    suffix = file.path.suffix.lower()
    if not re.match(_GIS_SIGNATURES[suffix], start):
        refuse_other_kinds(file, start)
        cause = (
            f"{file.name} is cut off, damaged or not what its name says: it is no {suffix} file."
        )
        raise DataError(cause, "Give it the ending of its format, or export it again.", key="path")
    if _POINTERS.search(start.partition(b"\0")[0]):
        raise unsupported_error(file, "a pointer to other files", _CONVERT)
