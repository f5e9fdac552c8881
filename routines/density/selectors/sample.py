"""The events that a selector looks at, and what it decides."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...model.arrays import Floats
from ...model.contract.runtime import Runtime
from ...model.data.locations import Locations, merge_stacked
from ...model.data.study import Study
from ...model.errors import TooFewError
from ...model.text.arguments import Count, Number
from ...model.text.messages import advise, say
from ..engine.kernels import BandwidthMatrix

_FEWEST_LOCATIONS = 3
FIXED_INSTEAD = advise("Select more events, or give a fixed bandwidth.")


@dataclass(frozen=True, eq=False)
class Choice:
    """A selector's σ in working units and in days. `curve` is the criterion against either.

    `path` has each σ and alpha that improved on all before it in the search.
    """

    spread: BandwidthMatrix | None = None
    days: float | None = None
    alpha: float | None = None
    pilot: float | None = None
    curve: tuple[Floats, Floats] | None = None
    warnings: list[str] = field(default_factory=list)
    path: tuple[tuple[float, float], ...] = ()


class Sample:
    """Weighted events in a fixed order, so that the order of the rows changes no bit."""

    def __init__(
        self,
        xy: Floats,
        weights: Floats,
        study: Study,
        runtime: Runtime,
        days: Floats | None = None,
    ) -> None:
        self._given = xy, weights, np.zeros(len(xy)) if days is None else days
        self.study, self.runtime = study, runtime

    @cached_property
    def _ordered(self) -> tuple[Floats, Floats, Floats]:
        """The xy, weights and days of the events that weigh anything, sorted only when needed."""
        xy, weights, days = self._given
        order = np.lexsort((weights, days, xy[:, 1], xy[:, 0]))
        order = order[weights[order] > 0]
        return xy[order], weights[order], days[order]

    @property
    def xy(self) -> Floats:
        return self._ordered[0]

    @property
    def weights(self) -> Floats:
        return self._ordered[1]

    @property
    def days(self) -> Floats:
        return self._ordered[2]

    @cached_property
    def locations(self) -> Locations:
        return merge_stacked(self.xy, self.weights)

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def n(self) -> float:
        """Kish's effective number of events, which is their count if they weigh the same."""
        return self.total**2 / float((self.weights**2).sum())

    @cached_property
    def covariance(self) -> Floats:
        offsets = self.xy - np.average(self.xy, axis=0, weights=self.weights)
        products = offsets[:, :, np.newaxis] * offsets[:, np.newaxis, :]
        mean = np.average(products, axis=0, weights=self.weights)
        return np.asarray(mean * self.n / (self.n - 1))

    def require_locations(self) -> None:
        if (count := len(self.locations.xy)) < _FEWEST_LOCATIONS:
            cause = say(
                "A bandwidth cannot be selected from {n:# event|# events} at "
                "{places:# location|# locations}: it takes at least {least} locations.",
                n=Count(len(self.xy)),
                places=Number(count),
                least=Number(_FEWEST_LOCATIONS),
            )
            raise TooFewError(cause, FIXED_INSTEAD)

    def require_two_dimensions(self) -> None:
        narrow, wide = np.linalg.eigvalsh(self.covariance)
        if narrow <= 1e-10 * wide:
            cause = say("The events lie on a line, so this selector has no width to go by.")
            fix = advise("Use an isotropic lcv or normal_scale, or give a fixed bandwidth.")
            raise TooFewError(cause, fix)

    @property
    def diameter(self) -> float:
        return float(np.hypot(*np.ptp(self.locations.xy, axis=0)))
