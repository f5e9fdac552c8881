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
from ..model.text.messages import Argument, Message, say


@dataclass(frozen=True, eq=False)
class Snapped:
    """The spots of the points that are near a street, and which points were so `found`."""

    spots: Spots
    found: Flags

    @property
    def n_off(self) -> int:
        return len(self.found) - len(self.spots)


def streets_of(study: Study, key: str = "routine") -> Network:
    """Give the street network, or raise an error that points to the parameter `key`."""
    if study.streets is None:
        fix = "Add an input of street lines, and name it in measurement.streets."
        raise DataError("This step works along streets, but the project names none.", fix, key=key)
    return study.streets


def snap(points: Points, study: Study, warnings: list[str], are_events: bool = True) -> Snapped:
    """Move points to the nearest street, and warn of those that are too far from any."""
    network = streets_of(study)
    snapped = Snapped(*network.locate(points.xy))
    if not snapped.n_off:
        return snapped
    n, reach = Count(snapped.n_off, of=len(points)), study.short_length(network.snap, 3)
    facts: dict[str, Argument] = {"n": n, "reach": reach, "row": points.first_of(~snapped.found)}
    if are_events:
        warning = say(
            "Left out {n:# event|# events} more than {reach} from any street"
            "[; the first is {row}].",
            **facts,
        )
    else:
        warning = say(
            "Left out {n:# point|# points}, other than the events, more than {reach} from any "
            "street[; the first is {row}].",
            **facts,
        )
    warnings.append(warning.advised("Raise measurement.snap, or add the missing streets."))
    return snapped


def off_the_streets(result: Result, parameters: Any, study: Study, limits: Limits) -> Result | None:
    """Withhold from the public a step that worked along the streets.

    Its number of events would give away the few that were too far from any street.
    """
    if hasattr(parameters, "on_streets"):
        return None if parameters.on_streets else result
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
