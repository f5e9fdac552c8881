"""Reading inputs with the cache's help, so that a new file among many costs only its own rows."""

from weakref import WeakKeyDictionary

from ...routines.model.data.rows import Rows
from ..checksums import digest
from ..inputs.formats.sheet import Sheet
from ..inputs.reading import Reading, read_file, read_input
from ..project.project import Input, Project, SourceFile
from .cache import Cache
from .recipes import file_recipe, reading_recipe

# The latest reading of each input that was made before its plan, with its key. A cache lasts for
# one run.
_READ_AHEAD: WeakKeyDictionary[Cache, dict[str, tuple[str, Reading]]] = WeakKeyDictionary()


class CachedReader:
    """A reader of inputs that caches the cells of each of their files.

    With `ahead`, it also keeps each reading in memory for this run's next reader of that input.
    """

    def __init__(self, project: Project, cache: Cache, ahead: bool = False) -> None:
        self._project, self._cache, self._ahead = project, cache, ahead

    def __call__(self, source: Input, tables: list[Rows]) -> Reading:
        """Read an input, joined to `tables`, unless this run has read the same ahead."""
        waiting = _READ_AHEAD.setdefault(self._cache, {})
        key = digest(reading_recipe(source, self._project))
        earlier, reading = waiting.pop(source.id, (None, None))
        if reading is None or earlier != key:
            reading = read_input(source, tables, self._file)
        if self._ahead:
            waiting[source.id] = key, reading
        return reading

    def _file(self, source: Input, file: SourceFile) -> Sheet:
        """Give the cells of one of an input's files, from the cache if the input has several."""
        # The rows of an only file are in the cache already, as the input.
        if len(source.files) == 1:
            return read_file(source, file)
        key = digest(file_recipe(source, file))
        return self._cache.fetch(key, Sheet, lambda: read_file(source, file))
