"""The strip under a close-up: on which days and at which hours its events happened."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....routines.model.arrays import Integers
from ....routines.model.data.rows import Events, Precision, hours_of, times_of
from ....routines.model.text.arguments import Count, Weekday
from ....routines.model.text.messages import Language, say
from ....routines.model.text.periods import weekday_of
from ...outputs.palette import ACCENT
from .lettering import capitalized
from .renderer import new_figure
from .rulers import Ruler, add_rulers, bare_axes, round_places


def draw_rhythm(events: Events, language: Language) -> Figure | None:
    """Each half says how many events it rests on, since some may lack a day or an hour."""
    if events.time is None:
        return None
    (times, precision), hours = times_of(events), hours_of(events)
    days, hours = weekday_of(times[precision >= Precision.DAY]), hours[hours >= 0]
    if not len(days) and not len(hours):
        return None
    figure = new_figure(1.45)
    if len(days):
        title = say("{n:# event|# events} by day of the week", n=Count(len(days)))
        axes = bare_axes(figure, (0.06, 0.2, 0.33, 0.6))
        names = [capitalized(language.argument(Weekday(day)))[:3] for day in range(7)]
        across = _ruler(range(7), names)
        _bars(axes, np.bincount(days, minlength=7), language.words(title), across, offset=0)
    if len(hours):
        title = say("{n:# event|# events} by hour of the day", n=Count(len(hours)))
        axes = bare_axes(figure, (0.46, 0.2, 0.51, 0.6))
        across = _ruler(range(0, 25, 4), [f"{hour:02}:00" for hour in range(0, 25, 4)])
        _bars(axes, np.bincount(hours, minlength=24), language.words(title), across, offset=0.5)
    return figure


def _ruler(places: Sequence[float], labels: list[str]) -> Ruler:
    return Ruler(places, labels, tick=0.03, points=7.5)


def _bars(axes: Axes, counts: Integers, title: str, across: Ruler, offset: float) -> None:
    axes.bar(np.arange(len(counts)) + offset, counts, color=ACCENT)
    axes.set_title(title, loc="left", size=8.5)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    heights = round_places(axes.yaxis)
    add_rulers(axes, across, _ruler(heights, [f"{height:.0f}" for height in heights]))
