"""Having other processes put a step's pictures and files in the cache while later steps run."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

from ...routines.model.contract.results import Result
from ..execution.helpers import inputs_fit, taken_back
from ..execution.workers import Workers
from ..outputs.folder import files_of
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..project.project import Step
from ..watcher import Watcher
from .step_figures import Pictures
from .workbook import workbook_files

# Fewer are drawn sooner than another process has started.
_LEAST_PICTURES = 12

_Work: TypeAlias = Callable[[Pictures], object]


@dataclass(frozen=True)
class _Task:
    """Some work, with the entries that this run had stored when it was offered."""

    work: _Work
    stored: frozenset[str]


class HeadStart:
    """A public report gets none, since its pictures are of results that the cache does not hold."""

    def __init__(self, plan: Plan, cache: Cache, workers: Workers) -> None:
        settings = plan.project.settings
        self._results: dict[str, Result] = {}
        self._here = Pictures(plan, self._results, cache, workers)
        self._there = _Easel(plan, cache)
        self._offers: list[tuple[_Task, Future[frozenset[str]]]] = []
        self._waiting: list[str] = []
        self._is_on: bool | None = None
        wanted = settings.report.formats and plan.complete and settings.outputs.public is None
        if not (wanted and workers.helpers.most):
            self._is_on = False

    def notice(self, name: str, result: Result) -> None:
        """Take in an input or step that has finished."""
        plan, cache = self._here.plan, self._here.cache
        self._results[name] = result
        if self._is_on is None and self._results.keys() >= plan.project.inputs.keys():
            views = self._here.views
            self._waiting = [name for name in views if not cache.has(plan.keys[name])]
            pictures = sum(len(views[name]) for name in self._waiting)
            self._is_on = pictures >= _LEAST_PICTURES and inputs_fit(plan, cache)
            if self._is_on:
                self._here.workers.helpers.warm_up()
        for step in [plan.project.steps[name] for name in self._waiting if self._is_on]:
            if self._results.keys() >= set(_shown_by(step)):
                self._waiting.remove(step.id)
                count = len(self._here.views[step.id]) if self._results[step.id].charts else 0
                for view in range(count):
                    self._offer(partial(_draw, step.id, view))

    def catch_up(self, watcher: Watcher) -> None:
        """Write the files and draw the rest, side by side with the helpers."""
        if self._is_on:
            drawing = len(self._offers)
            for name in self._here.plan.project.steps:
                self._offer(partial(_write, name))
            # The helpers are at the figures, so this process starts on the files.
            self._take_back(self._offers[drawing:] + self._offers[:drawing], watcher)
            self._offer(_workbook)

    def finish(self, watcher: Watcher) -> None:
        """Get the workbook, which is made while this process fills the report's pages."""
        self._take_back(self._offers, watcher)

    def close(self) -> None:
        for _, offer in self._offers:
            offer.cancel()

    def _take_back(
        self, offers: list[tuple[_Task, Future[frozenset[str]]]], watcher: Watcher
    ) -> None:
        for done, (_, stored) in enumerate(taken_back(offers, partial(_do, self._here)), start=1):
            self._here.cache.adopt(stored)
            watcher.advance("making files", done / len(offers))
        watcher.finish("making files")
        self._offers = []

    def _offer(self, work: _Work) -> None:
        task = _Task(work, self._here.cache.stored)
        self._offers.append((task, self._here.workers.helpers.offer(_do_there, self._there, task)))


def _shown_by(step: Step) -> Iterator[str]:
    yield step.id
    yield from (link.source for link in (step.over, step.zoom and step.zoom.link) if link)


@dataclass(eq=False)
class _Easel:
    """All that a helper needs for the tasks of a run."""

    plan: Plan
    cache: Cache

    @cached_property
    def pictures(self) -> Pictures:
        return Pictures(self.plan, _FromCache(self), self.cache, Workers(1))


class _FromCache(dict[str, Result]):
    def __init__(self, easel: _Easel) -> None:
        super().__init__()
        self._keys, self._cache = easel.plan.keys, easel.cache

    def __missing__(self, name: str) -> Result:
        if (result := self._cache.get(self._keys[name], Result)) is None:
            raise KeyError(name)
        return self.setdefault(name, result)


def _do_there(easel: _Easel, task: _Task) -> frozenset[str]:
    easel.cache.adopt(task.stored)
    return _do(easel.pictures, task)


def _do(pictures: Pictures, task: _Task) -> frozenset[str]:
    before = pictures.cache.stored
    task.work(pictures)
    return pictures.cache.stored - before


def _draw(name: str, view: int, pictures: Pictures) -> None:
    pictures.figures(name, pictures.views[name][view])
    if view == 0:
        list(pictures.web_layers(name))


def _write(name: str, pictures: Pictures) -> None:
    files_of(pictures.plan, name, pictures.results[name], pictures.cache, pictures.workers)


def _workbook(pictures: Pictures) -> None:
    workbook_files(pictures.plan, pictures.results, pictures.cache, pictures.workers)
