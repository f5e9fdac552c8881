"""Making Word and Excel files, which are zip archives, the same on every run."""

import io
import zipfile


def repacked(archive: bytes) -> bytes:
    """Write a zip archive again without the time and the kind of system that made it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            method = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            target.writestr(entry, source.read(name), method)
    return packed.getvalue()
