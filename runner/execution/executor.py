"""Running a plan: the inputs in turn, then each step as soon as what it reads is ready."""

import threading
import time
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from functools import partial

from ...routines.model.contract.results import Result
from ...routines.model.contract.runtime import Runtime, load_libraries
from ...routines.model.pool import SECONDS_BETWEEN_LOOKS, settle
from ..checksums import digest
from ..planning.cache import Cache
from ..planning.plan import Plan
from ..problems import ClusterError, Problem, RunError
from ..project.project import Step, problem_in
from ..watcher import Watcher
from .binding import explained
from .workers import Workers


@dataclass(frozen=True)
class Outcome:
    """An input's or step's result, whether it came from the cache, and its computing time."""

    result: Result
    cached: bool
    seconds: float


def step_seed(seed: int, step_id: str) -> int:
    """Derive a step's 64-bit random seed from the project's seed and the step's id."""
    return int(digest([seed, step_id])[:16], 16)


def execute(plan: Plan, cache: Cache, workers: Workers, watcher: Watcher) -> dict[str, Outcome]:
    """Give the outcome of each input and step of a plan, or raise all their problems together.

    All that can run does, so that one failure costs no other step its place in the cache.
    """
    run = _Run(plan, cache, workers, watcher)
    try:
        run.load_inputs()
        plan.sources.forget()
        run.run_steps()
    finally:
        cache.remember({name: plan.recipes[name] for name in run.outcomes})
    if run.problems:
        raise RunError(run.problems) from run.first_failure
    return {name: run.outcomes[name] for name in plan.keys}


class _Run:
    """One execution of a plan, with the outcomes and problems so far."""

    def __init__(self, plan: Plan, cache: Cache, workers: Workers, watcher: Watcher) -> None:
        self.plan, self.cache, self.workers, self.watcher = plan, cache, workers, watcher
        self.outcomes: dict[str, Outcome] = {}
        self.problems: list[Problem] = []
        self.first_failure: Exception | None = None
        self._stopping = threading.Event()

    def load_inputs(self) -> None:
        """Take each input from the cache, or else read it and cache it."""
        for name in self.plan.project.inputs:
            key = self.plan.keys[name]
            if (result := self.cache.get(key, Result)) is not None:
                self._finish(name, Outcome(result, cached=True, seconds=0.0))
                continue
            try:
                result = self.plan.sources.place(name, self.plan.study)
            except RunError as error:
                self.problems += error.problems
                continue
            seconds = self.plan.sources.seconds[name]
            self._finish(name, Outcome(self.cache.put(key, result), False, seconds))

    def run_steps(self) -> None:
        """Start each step once all that it reads has an outcome, until no other can start."""
        steps = self.plan.project.steps
        waiting = {name: steps[name].reads for name in self.plan.keys if name in steps}
        running: dict[Future[Outcome], Step] = {}
        try:
            while True:
                ready = [name for name in waiting if self.outcomes.keys() >= set(waiting[name])]
                for name in ready:
                    results = {source: self.outcomes[source].result for source in waiting.pop(name)}
                    work = partial(self._run_step, steps[name], results)
                    running[self.workers.pool.submit(work)] = steps[name]
                if not running:
                    return
                for future in wait(running, SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done:
                    self._collect(running.pop(future), future)
        finally:
            self._stopping.set()
            settle(list(running))

    def _run_step(self, step: Step, results: dict[str, Result]) -> Outcome:
        """Take a step's result from the cache, or else compute it and cache it."""
        key = self.plan.keys[step.id]
        if (result := self.cache.get(key, Result)) is not None:
            return Outcome(result, cached=True, seconds=0.0)

        def progress(share: float) -> None:
            if self._stopping.is_set():
                raise CancelledError
            self.watcher.advance(step.id, share)

        progress(0.0)
        load_libraries()
        seed = step_seed(self.plan.project.settings.seed, step.id)
        runtime = Runtime(seed, self.workers.threads_per_step, progress)
        started = time.perf_counter()
        result = self.workers.run_step(self.plan, step, results, runtime)
        seconds = time.perf_counter() - started
        return Outcome(self.cache.put(key, result), cached=False, seconds=seconds)

    def _collect(self, step: Step, future: Future[Outcome]) -> None:
        """Record a finished step's outcome, or its problems if it failed."""
        try:
            self._finish(step.id, future.result())
        except ClusterError:
            raise
        except Exception as error:
            self.first_failure = self.first_failure or error
            self.problems += _problems_of(step, error)
            self.watcher.finish(step.id, "failed")

    def _finish(self, name: str, outcome: Outcome) -> None:
        self.outcomes[name] = outcome
        self.watcher.finish(name, "cached" if outcome.cached else f"{outcome.seconds:.2f} s")


def _problems_of(step: Step, error: Exception) -> list[Problem]:
    """Give the problems to report for whatever a step raised."""
    if isinstance(error, RunError):
        return error.problems
    return [problem_in(step.block, explained(step, error), f"Step '{step.id}' failed")]
