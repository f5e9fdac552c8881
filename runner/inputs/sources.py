"""A project's inputs, each read at most once and only if the cache cannot stand in for it."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

from ...routines.model.contract.results import Result
from ...routines.model.data.rows import Rows
from ...routines.model.data.study import Study
from ...routines.model.errors import DataError
from ..problems import Problem, RunError
from ..project.project import Input, Project, problem_in
from .placing import place_input
from .reading import Reading, read_input, release_memory

InputReader: TypeAlias = Callable[[Input, list[Rows]], Reading]


class Sources:
    def __init__(self, project: Project, read: InputReader = read_input) -> None:
        self._inputs, self._read = project.inputs, read
        self._readings: dict[str, Reading] = {}
        self.seconds = dict.fromkeys(project.inputs, 0.0)

    def __getstate__(self) -> dict[str, object]:
        """Pickle without the readings or the reader, which another process does not need."""
        return vars(self) | {"_readings": {}, "_read": read_input}

    def read(self, name: str) -> Reading:
        """Give an input's rows, reading it and the tables that it joins on the first call."""
        if name not in self._readings:
            source = self._inputs[name]
            tables = [self.read(table).data for table in source.joined]
            with self._working_on(name):
                self._readings[name] = self._read(source, tables)
                release_memory()
        return self._readings[name]

    def read_all(self) -> dict[str, Reading]:
        """Read every input, and report the faults of all of them together."""
        problems: list[Problem] = []
        for name in self._inputs:
            try:
                self.read(name)
            except RunError as error:
                problems += error.problems
        if problems:
            raise RunError(problems)
        return self._readings

    def place(self, name: str, study: Study) -> Result:
        """Give an input in the study's CRS and area, as the result that steps read."""
        reading = self.read(name)
        with self._working_on(name):
            return place_input(self._inputs[name], reading, study)

    def forget(self) -> None:
        """Give back the memory of the readings, once every input is placed."""
        self._readings.clear()
        release_memory()

    @contextlib.contextmanager
    def _working_on(self, name: str) -> Iterator[None]:
        """Add the time taken to an input's seconds, and turn its faults into a `RunError`."""
        started, block = time.perf_counter(), self._inputs[name].block
        try:
            yield
        except (DataError, ExceptionGroup) as error:
            errors = error.exceptions if isinstance(error, ExceptionGroup) else [error]
            faults = [fault for fault in errors if isinstance(fault, DataError)]
            raise RunError(problem_in(block, f, f"Input '{name}'") for f in faults) from None
        self.seconds[name] += time.perf_counter() - started
