"""The arithmetic behind `evaluate`: Wheeler and Ratcliffe's weighted displacement difference."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...inference.expected_counts import FEWEST_PERIODS
from ...inference.history import Groups, Past, middle_of
from ...model.arrays import Floats
from ...model.contract.results import Verdict
from ...model.overdispersion import MOST_DEGREES_OF_FREEDOM, dispersion_of_sum, residual_dispersion
from ...model.text.periods import Period

# The order of the areas in every array, and what each adds to an effect.
AREAS = ("treated", "control", "displacement", "displacement_control")
LOCAL, NEARBY = np.array([1.0, -1, 0, 0]), np.array([0.0, 0, 1, -1])
# `Groups` counts the total first, and last the events that are in no area.
OF_AREAS = slice(1, len(AREAS) + 1)
# A control is unlike its area if one has this many times the other's events.
_UNLIKE = 1.5


@dataclass(frozen=True)
class Effect:
    """A number of events with its Poisson `standard_error`.

    History gives the `dispersion`, by which the variance is greater.
    """

    amount: float
    standard_error: float
    dispersion: float = 1.0
    degrees_of_freedom: float = MOST_DEGREES_OF_FREEDOM

    @property
    def _widened_error(self) -> float:
        return self.standard_error * math.sqrt(self.dispersion)

    @property
    def p(self) -> float:
        from scipy.special import stdtr  # Slow to import.

        z = abs(self.amount) / self._widened_error if self._widened_error else 0
        return 2 * float(stdtr(self.degrees_of_freedom, -z))

    def interval(self, level: float) -> tuple[float, float]:
        from scipy.special import stdtrit

        margin = -float(stdtrit(self.degrees_of_freedom, level / 2)) * self._widened_error
        return self.amount - margin, self.amount + margin

    def verdict(self, level: float) -> Verdict:
        if self.p > level:
            return Verdict.UNCLEAR
        return Verdict.DOWN if self.amount < 0 else Verdict.UP


@dataclass(frozen=True, eq=False)
class Trial:
    """The four areas' counts on the days that can be compared, and their history.

    `scale` brings an earlier count to the length of `after`.
    """

    groups: Groups
    periods: tuple[Period, Period]
    before: Floats
    after: Floats
    scale: float
    past: Past

    @classmethod
    def of(cls, groups: Groups, before: Period, after: Period) -> Self:
        earlier, later = (groups.settled_counts_in(period)[OF_AREAS] for period in (before, after))
        scale = groups.record.days(after) / groups.record.days(before)
        return cls(groups, (before, after), earlier, later, scale, Past.before(after, groups))

    @property
    def has_history(self) -> bool:
        return len(self.past.periods) > FEWEST_PERIODS

    def effect(self, signs: Floats) -> Effect:
        """Add up the areas' changes, each times its sign, and widen the error as history says."""
        variances = self.scale**2 * (signs**2 @ self.before), signs**2 @ self.after
        changes = self.after - self.scale * self.before
        amount, poisson = float(signs @ changes), float(sum(variances))
        if not (self.has_history and poisson):
            return Effect(amount, math.sqrt(poisson))
        residuals = self._residuals(signs)
        step = float(np.median(self.past.days))
        widened = sum(
            variance * dispersion_of_sum(residuals, max(self.groups.record.days(period) / step, 1))
            for variance, period in zip(variances, self.periods, strict=True)
        )
        dispersion = max(float(widened) / poisson, 1)
        return Effect(amount, math.sqrt(poisson), dispersion, len(residuals) - 1)

    def verdict(self, signs: Floats, level: float) -> Verdict:
        """Give the verdict on an effect, which is unclear unless it holds in proportion too."""
        plain = self.effect(signs).verdict(level)
        in_proportion = self.effect(self._in_proportion(signs)).verdict(level)
        return plain if plain == in_proportion else Verdict.UNCLEAR

    def _residuals(self, signs: Floats) -> Floats:
        """Give how far the gap between the areas was off its mean in each earlier period.

        What they share, such as the season, cancels here just as it does in the effect.
        """
        counts, shares = self.past.counts[:, OF_AREAS], self.past.days / self.past.days.sum()
        gaps, variance = counts @ signs, float((counts @ signs**2).sum())
        return np.asarray((gaps - gaps.sum() * shares) / np.sqrt(max(variance, 1e-300) * shares))

    def drift(self, signs: Floats) -> Effect | None:
        """Give the effect that the areas' earlier trends would have made, had they gone on."""
        if not self.has_history:
            return None
        past, counts = self.past, self.past.counts[:, OF_AREAS]
        if not (daily := float((counts @ signs**2).sum() / past.days.sum())):
            return None
        times = (past.middles - np.average(past.middles, weights=past.days)) * np.sqrt(past.days)
        residuals = self._residuals(signs)
        slope, df = float(times @ residuals / (times @ times)), len(times) - 2
        dispersion = residual_dispersion(residuals - slope * times, df)
        before, after = self.periods
        reach = (middle_of(after) - middle_of(before)) * self.groups.record.days(after)
        unit = reach * math.sqrt(daily)
        return Effect(slope * unit, unit / math.sqrt(times @ times), max(dispersion, 1), df)

    def rebound(self) -> Effect | None:
        """Give the local effect that a return to the times before `before` would make.

        An operation often starts because of a bad spell, which would have ended anyway.
        """
        (before, after), record = self.periods, self.groups.record
        older = np.array([period.stop <= before.start for period in self.past.periods], dtype=bool)
        days = float(self.past.days[older].sum())
        if not self.has_history or days < record.days(before):
            return None
        counts, scale = self.past.counts[older, OF_AREAS].sum(axis=0), record.days(after) / days
        amount = float(LOCAL @ (scale * counts - self.scale * self.before))
        variance = float(LOCAL**2 @ (scale**2 * counts + self.scale**2 * self.before))
        known = self.effect(LOCAL)
        return Effect(amount, math.sqrt(variance), known.dispersion, known.degrees_of_freedom)

    def are_unlike(self, area: int) -> bool:
        """Say whether an area and its control, which follows it, clearly differed in volume."""
        low, high = sorted(self.before[area : area + 2].tolist())
        return bool(high > _UNLIKE * low and high - low > 2 * math.sqrt(high + low))

    def _in_proportion(self, signs: Floats) -> Floats:
        """Scale each control to its area's volume, so that a change by one share is no effect.

        The main control also stands in for one that is not given.
        """
        volumes, scaled = self.before + self.after, np.maximum(signs, 0)
        for area in np.flatnonzero(signs > 0).tolist():
            control = area + 1 if signs[area + 1] and volumes[area + 1] else 1
            if not volumes[control]:
                return np.zeros(len(AREAS))
            scaled[control] -= volumes[area] / volumes[control]
        return scaled

    def wdq(self) -> float | None:
        """Give Bowers and Johnson's quotient, which means something only after a local fall."""
        if not (self.before[1] and self.after[1]):
            return None
        treated, _, nearby, _ = self.after / self.after[1] - self.before / self.before[1]
        return float(nearby / treated) if treated < -1e-12 else None
