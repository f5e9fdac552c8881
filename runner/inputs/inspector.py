"""First looks at inputs, which all the loadings of one project file share."""

from pathlib import Path

from ..project.input_model import InputSettings
from ..project.project import SourceFile
from .formats.database import ask
from .formats.readers import peek
from .formats.sheet import Header


class Inspector:
    """Runs each query once, so that every report of a batch is made from the same rows."""

    def __init__(self) -> None:
        self._headers: dict[tuple[str, tuple[SourceFile, ...]], dict[SourceFile, Header]] = {}

    def headers(
        self, files: list[SourceFile], settings: InputSettings, folder: Path
    ) -> dict[SourceFile, Header]:
        """Give the header of each file, or of the answer to the input's query."""
        key = settings.model_dump_json(exclude={"expect"}), tuple(files)
        if key not in self._headers:
            found = files if settings.sql is None else [ask(settings.sql, settings, folder)]
            self._headers[key] = {file: peek(file, settings) for file in found}
        return self._headers[key]
