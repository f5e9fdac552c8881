"""Putting events on the streets, with an account of those that are too far from any."""

from dataclasses import dataclass
from typing import Any

from ..model.arrays import Flags
from ..model.contract.disclosure import Limits
from ..model.contract.results import Result
from ..model.data.network import Network, Spots
from ..model.data.rows import Points, described
from ..model.data.study import Study
from ..model.errors import DataError
from ..model.text.arguments import Count
from ..model.text.messages import Message, say


@dataclass(frozen=True, eq=False)
class Snapped:
    """`found` marks the points that have a spot."""

    spots: Spots
    found: Flags

    @property
    def n_off(self) -> int:
        return len(self.found) - len(self.spots)


def streets_of(study: Study, key: str = "routine") -> Network:
    if study.streets is None:
        raise DataError(
            "This step works along streets, but the project names none.",
            "Add an input of street lines, and name it in measurement.streets.",
            key=key,
        )
    return study.streets


def snap(points: Points, study: Study, warnings: list[str], are_events: bool = True) -> Snapped:
    network = streets_of(study)
    snapped = Snapped(*network.locate(points.xy))
    if snapped.n_off:
        n, reach = Count(snapped.n_off, of=len(points)), study.short_length(network.snap, 3)
        row = points.first_of(~snapped.found)
        if are_events:
            warning = say(
                "Left out {n:# event|# events} more than {reach} from any street"
                "[; the first is {row}].",
                n=n,
                reach=reach,
                row=row,
            )
        else:
            warning = say(
                "Left out {n:# point|# points}, other than the events, more than {reach} from any "
                "street[; the first is {row}].",
                n=n,
                reach=reach,
                row=row,
            )
        warnings.append(warning.advised("Raise measurement.snap, or add the missing streets."))
    return snapped


def off_the_streets(result: Result, parameters: Any, study: Study, limits: Limits) -> Result | None:
    """A public rule. Along streets, the events used would give away the few that were left out."""
    return None if parameters.distance == "network" else result


def basis_on_streets(given: Points, used: int) -> Message:
    """Say for a caption which events were used, since those off the streets were not."""
    return say(
        "{n:# event|# events} on the streets[ {filters}]"
        "[, leaving out {unplaced} with no position]",
        n=Count(used),
        filters=described(given.filters),
        unplaced=Count(given.n_unplaced) if given.n_unplaced else None,
    )
