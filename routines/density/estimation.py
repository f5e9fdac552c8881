"""Settling a bandwidth as written into numbers, and building the smoother for it."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar

import numpy as np

from ..model.arrays import Floats, Integers
from ..model.contract.results import Result
from ..model.contract.runtime import Runtime
from ..model.data.locations import Locations
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Count, Number, Part, Share
from ..model.text.messages import Message, say
from ..model.text.terms import term
from ..model.text.units import Length
from ..space.distance import STRAIGHT
from .bandwidth_forms import Adaptive, Bandwidth, FixedBandwidth, Matrix, Neighbors
from .engine.kernels import KERNELS, BandwidthMatrix, KernelName
from .engine.smoother import Edge, Smoother, Widths, abramson_factors
from .engine.window import Window
from .selectors.choose import choose
from .selectors.for_risk import AdaptiveRule, select_for_risk
from .selectors.options import Selector
from .selectors.sample import Choice, Sample


def check_bandwidth(
    form: object, kernel: KernelName, study: Study, with_baseline: bool, key: str = "bandwidth"
) -> None:
    """Refuse a selector that does not apply, and a fixed bandwidth too narrow for the grid."""
    for part in (form.adaptive, form.pilot) if isinstance(form, Adaptive) else (form,):
        if isinstance(part, Selector):
            part.check_use("space", with_baseline, key)
    if isinstance(form, Adaptive) and form.jointly and not with_baseline:
        raise DataError("jointly is for the bandwidth of a ratio.", "Remove it.", key=key)
    if not isinstance(form, Length | Matrix):
        return
    cell, per_sigma = study.grid.cell_size, KERNELS[kernel].per_sigma
    narrowest = _stated_spread(form, study).narrowest
    if narrowest / per_sigma < cell / 2 * (1 - 1e-9):
        written = form if isinstance(form, Length) else study.short_length(narrowest)
        raise DataError(
            f"A {kernel} bandwidth of {written} is too narrow for grid cells of "
            f"{study.short_length(cell)}: events would fall between the cells' centres.",
            f"Use a bandwidth of at least {study.short_length(cell / 2 * per_sigma * 1.0001)}, or "
            "a grid cell_size of at most "
            f"{study.short_length(2 * narrowest / per_sigma * 0.9999)}.",
            key=key,
        )


def check_separate(form: object, baselines_own: object) -> None:
    """Refuse a bandwidth of the baseline's own beside a joint one."""
    if isinstance(form, Adaptive) and form.jointly and baselines_own is not None:
        cause = "With jointly, events and baseline share one bandwidth."
        raise DataError(cause, "Remove jointly or baseline_bandwidth.", key="baseline_bandwidth")


def _stated_spread(form: Length | Matrix, study: Study) -> BandwidthMatrix:
    if isinstance(form, Length):
        return BandwidthMatrix.round(study.working_length(form))
    x, y = study.working_length(form.x), study.working_length(form.y)
    return BandwidthMatrix(x, y, form.correlation)


def choice_in(result: Result, study: Study) -> Choice:
    """Read back what the `bandwidth` routine chose."""
    amounts = {name: value.amount for name, value in result.values.items()}
    found = {name: amount for name, amount in amounts.items() if isinstance(amount, int | float)}
    spread = None
    if "sigma_x" in found:
        spread = BandwidthMatrix(found["sigma_x"], found["sigma_y"], found["correlation"])
        spread = spread.times(1 / study.length_scale)
    pilot = found["pilot"] / study.length_scale if "pilot" in found else None
    return Choice(spread, found.get("days"), found.get("alpha"), pilot)


@dataclass(frozen=True)
class Settled:
    """A bandwidth with nothing left to select. `form` is set for the adaptive ones."""

    spread: BandwidthMatrix
    form: Neighbors | Adaptive | None = None
    pilot: BandwidthMatrix | None = None

    @property
    def is_joint(self) -> bool:
        return isinstance(self.form, Adaptive) and self.form.jointly


@dataclass
class Estimation:
    """Settles bandwidths and builds smoothers for one step, and gathers what to warn of."""

    has_bandwidth: ClassVar[bool] = True
    kernel_name: KernelName
    edge: Edge
    study: Study
    runtime: Runtime
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.kernel = KERNELS[self.kernel_name]
        self.window = Window(self.study, corrected=self.edge != "none")
        # The narrowest bandwidth, whose σ is half a cell.
        self.floor = self.study.grid.cell_size / 2 * self.kernel.per_sigma

    def settle(self, form: Bandwidth, events: Sample, baseline: Sample | None = None) -> Settled:
        """Run any selector, and give the bandwidth in working units for this kernel."""
        if isinstance(form, Neighbors):
            return Settled(BandwidthMatrix.round(1.0), form)
        if isinstance(form, Adaptive) and form.jointly and isinstance(form.adaptive, Selector):
            return self._settle_jointly(form, events, baseline)
        if isinstance(form, Adaptive):
            spread, _ = self._fixed_spread(form.adaptive, events, baseline)
            pilot = spread
            if form.pilot is not None:
                pilot, _ = self._fixed_spread(form.pilot, events, baseline)
            return Settled(spread, form, pilot)
        spread, choice = self._fixed_spread(form, events, baseline)
        if choice.alpha is not None and choice.pilot is not None:
            adaptive = Adaptive(adaptive=Length(1, "m"), alpha=choice.alpha, trim=None)
            pilot = BandwidthMatrix.round(choice.pilot * self.kernel.per_sigma)
            return Settled(spread, adaptive, pilot)
        if spread.narrowest < self.floor * (1 - 1e-9):
            warning = say(
                "The selected bandwidth of {selected} was raised to {least}, the least that "
                "the grid can show.",
                selected=self.study.short_length(spread.narrowest),
                least=self.study.short_length(self.floor),
            ).advised("Smaller cells would allow less.")
            self.warnings.append(warning)
            spread = spread.times(self.floor / spread.narrowest)
        return Settled(spread)

    def _settle_jointly(self, form: Adaptive, events: Sample, baseline: Sample | None) -> Settled:
        """Select one adaptive bandwidth for events and baseline, by a criterion for their ratio."""
        assert isinstance(form.adaptive, Selector) and baseline is not None
        pilot, _ = self._fixed_spread(form.pilot or form.adaptive, events, baseline)
        events.require_locations()
        rule = AdaptiveRule(pilot.times(1 / self.kernel.per_sigma), form.alpha, form.trim)
        choice = select_for_risk(form.adaptive, events, baseline, rule)
        assert choice.spread is not None
        self.warnings += [found for found in choice.warnings if found not in self.warnings]
        return Settled(choice.spread.times(self.kernel.per_sigma), form, pilot)

    def smoother(self, settled: Settled, locations: Locations) -> Smoother:
        widths = Widths(settled.spread)
        if locations.weights.any() and isinstance(settled.form, Neighbors):
            widths = self._neighbor_widths(settled.form, locations)
        elif locations.weights.any() and isinstance(settled.form, Adaptive):
            widths = self._adaptive_widths(settled, settled.form, locations)
        return Smoother(locations.xy, self.kernel, widths, self.edge, self.window, self.runtime)

    def as_parameter(self, settled: Settled) -> Any:
        """Write a bandwidth as a project file would, for `parameters`."""
        if isinstance(settled.form, Neighbors):
            return settled.form.model_dump()
        if settled.form is not None and settled.pilot is not None:
            adaptive, pilot = self._as_written(settled.spread), self._as_written(settled.pilot)
            options = {"alpha": settled.form.alpha, "trim": settled.form.trim}
            shared = {"jointly": True} if settled.is_joint else {}
            return {"adaptive": adaptive, "pilot": pilot, **options, **shared}
        return self._as_written(settled.spread)

    def caption(self, settled: Settled) -> Message:
        return say(
            "{kernel} kernel, bandwidth {width}[, {edge}]",
            kernel=term(self.kernel_name),
            width=self._width_phrase(settled),
            edge=None if self.edge == "none" else say("corrected at the edge"),
        )

    def _width_phrase(self, settled: Settled) -> Message:
        if isinstance(settled.form, Neighbors):
            n = Number(settled.form.neighbors)
            if settled.form.around == "cell":
                return say("reaching {n:# event|# events} from each cell", n=n)
            return say("reaching {n:# event|# events} from each point", n=n)
        spread, length = settled.spread, self.study.length_in_units
        y = None if spread.is_round else length(spread.y)
        size = say("{x}[ by {y}]", x=length(spread.x), y=y)
        return size if settled.form is None else say("adapting around {size}", size=size)

    def _as_written(self, spread: BandwidthMatrix) -> Any:
        x, y = (str(self.study.short_length(size, digits=10)) for size in (spread.x, spread.y))
        return x if spread.is_round else {"x": x, "y": y, "correlation": spread.correlation}

    def _fixed_spread(
        self, form: FixedBandwidth, events: Sample, baseline: Sample | None
    ) -> tuple[BandwidthMatrix, Choice]:
        """Give a stated or selected bandwidth scaled for this kernel, and the choice behind it."""
        if isinstance(form, Length | Matrix):
            return _stated_spread(form, self.study), Choice()
        if isinstance(form, Result):
            choice = choice_in(form, self.study)
        else:
            choice = choose(form, "space", events, baseline)
        if choice.spread is None:
            cause = "That step selected no bandwidth in space."
            raise DataError(cause, "Change its axis.", key="bandwidth")
        self.warnings += choice.warnings
        return choice.spread.times(self.kernel.per_sigma), choice

    def _floored(
        self,
        scales: Floats,
        spread: BandwidthMatrix,
        counts: Integers | None = None,
        warn: bool = True,
    ) -> Floats:
        """Raise scales to the least the grid can show: of locations with `counts`, or of cells."""
        least = self.floor / spread.narrowest
        narrow = scales < least
        if warn and (narrow if counts is None else counts[narrow]).any():
            share: Share | Part = Share(float(narrow.mean()))
            if counts is not None:
                share = Part(float(counts[narrow].sum()), float(counts.sum()))
            warning = say(
                "For {share} of the {things}, the bandwidth was raised to {least}, the least "
                "that the grid can show.",
                share=share,
                things=say("cells") if counts is None else say("events"),
                least=self.study.short_length(self.floor),
            ).advised("Smaller cells would allow less.")
            self.warnings.append(warning)
        return np.maximum(scales, least)

    def _neighbor_widths(self, form: Neighbors, locations: Locations) -> Widths:
        """Give widths that reach the k-th nearest event, from each cell or from each event."""
        spread, by_cell = BandwidthMatrix.round(1.0), form.around == "cell"
        events = np.repeat(locations.xy, np.minimum(locations.counts, form.neighbors + 1), axis=0)
        count = int(locations.counts.sum())
        k = min(form.neighbors, count if by_cell else count - 1)
        if k < form.neighbors:
            warning = say(
                "There {n:is only # event|are only # events}, too few for {k} neighbors, so "
                "every kernel reaches them all and the map shows little detail.",
                n=Count(count),
                k=Number(form.neighbors),
            )
            self.warnings.append(warning)

        def of_events() -> Floats:
            distances = STRAIGHT.to_kth(events, locations.xy, k if by_cell else k + 1, self.runtime)
            return self._floored(distances, spread, locations.counts, warn=not by_cell)

        def elsewhere(xy: Floats | None) -> Floats:
            targets = self.window.centres if xy is None else xy
            distances = STRAIGHT.to_kth(events, targets, max(k, 1), self.runtime)
            return self._floored(distances, spread, warn=by_cell and xy is None)

        return Widths(spread, cache(of_events), elsewhere, by_cell)

    def _adaptive_widths(self, settled: Settled, form: Adaptive, locations: Locations) -> Widths:
        """Give widths that follow a power of a pilot density (Abramson 1982)."""
        assert settled.pilot is not None
        pilot = self.smoother(Settled(settled.pilot), locations)
        own, there = abramson_factors(pilot, locations.weights, form.alpha, form.trim)

        def elsewhere(xy: Floats | None) -> Floats:
            return self._floored(there(xy), settled.spread, warn=False)

        scales = self._floored(own, settled.spread, locations.counts)
        return Widths(settled.spread, lambda: scales, elsewhere)
