"""Having other processes draw a step's pictures into the cache, while later steps still run."""

from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property

from ...routines.model.results import Result
from ..execution.helpers import taken_back
from ..execution.workers import Workers
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..project.project import Step
from .pictures import Pictures

# Fewer are drawn sooner than another process has started.
_LEAST_PICTURES = 12
_MODULES = (__name__, f"{__package__}.figures.png", f"{__package__}.figures.web_layers")


@dataclass(frozen=True)
class _Page:
    """A step and the number of one of its views, with the entries that this run has stored."""

    step: str
    view: int
    stored: frozenset[str]


class HeadStart:
    """A public report gets none, since its pictures are of results that the cache does not hold."""

    def __init__(self, plan: Plan, cache: Cache, workers: Workers) -> None:
        settings = plan.project.settings
        self._results: dict[str, Result] = {}
        self._here = Pictures(plan, self._results, cache, workers)
        self._there = _Easel(plan, cache)
        self._offers: list[tuple[_Page, Future[frozenset[str]]]] = []
        self._waiting: list[str] | None = None
        wanted = settings.report.formats and plan.complete and settings.outputs.public is None
        if not (wanted and workers.helpers.most):
            self._waiting = []

    def notice(self, name: str, result: Result) -> None:
        """Take in an input or step that has finished."""
        plan, helpers, cache = self._here.plan, self._here.workers.helpers, self._here.cache
        self._results[name] = result
        if self._waiting is None and self._results.keys() >= plan.project.inputs.keys():
            self._waiting = [name for name in self._here.views if not cache.has(plan.keys[name])]
            if sum(len(self._here.views[name]) for name in self._waiting) < _LEAST_PICTURES:
                self._waiting = []
            else:
                helpers.warm_up(*_MODULES)
        for step in [plan.project.steps[name] for name in self._waiting or []]:
            if self._waiting and self._results.keys() >= set(_shown_by(step)):
                self._waiting.remove(step.id)
                views = len(self._here.views[step.id]) if self._results[step.id].charts else 0
                pages = [_Page(step.id, view, cache.stored) for view in range(views)]
                self._offers += [(page, helpers.offer(_draw, self._there, page)) for page in pages]

    def catch_up(self) -> None:
        """Draw the rest, side by side with the helpers."""
        for _, stored in taken_back(self._offers, lambda page: _drawn(self._here, page)):
            self._here.cache.adopt(stored)

    def call_off(self) -> None:
        for _, offer in self._offers:
            offer.cancel()


def _shown_by(step: Step) -> Iterator[str]:
    yield step.id
    yield from (link.source for link in (step.over, step.zoom and step.zoom.link) if link)


@dataclass(eq=False)
class _Easel:
    """All that a helper needs to draw a run's pictures."""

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


def _draw(easel: _Easel, page: _Page) -> frozenset[str]:
    easel.cache.adopt(page.stored)
    return _drawn(easel.pictures, page)


def _drawn(pictures: Pictures, page: _Page) -> frozenset[str]:
    before = pictures.cache.stored
    pictures.figures(page.step, pictures.views[page.step][page.view])
    if page.view == 0:
        list(pictures.web_layers(page.step))
    return pictures.cache.stored - before
