"""A project's inputs, each read at most once and only if the cache cannot stand in for it."""

import time
from collections.abc import Callable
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
        """Another process gets no readings."""
        return vars(self) | {"_readings": {}, "_read": read_input}

    def read(self, name: str) -> Reading:
        if name not in self._readings:
            source = self._inputs[name]
            tables = [self.read(table).data for table in source.joined]
            started = time.perf_counter()
            try:
                self._readings[name] = self._read(source, tables)
            except DataError as error:
                raise self._failure(name, error) from None
            release_memory()
            self.seconds[name] += time.perf_counter() - started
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
        reading = self.read(name)
        started = time.perf_counter()
        try:
            result = place_input(self._inputs[name], reading, study)
        except DataError as error:
            raise self._failure(name, error) from None
        except ExceptionGroup as group:
            faults = [error for error in group.exceptions if isinstance(error, DataError)]
            raise self._failure(name, *faults) from None
        self.seconds[name] += time.perf_counter() - started
        return result

    def forget(self) -> None:
        """Give back the memory of the readings, once every input is placed."""
        self._readings.clear()
        release_memory()

    def _failure(self, name: str, *errors: DataError) -> RunError:
        return RunError(
            problem_in(self._inputs[name].block, error, f"Input '{name}'") for error in errors
        )
