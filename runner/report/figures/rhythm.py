"""The strip under a close-up: on which days and at which hours its events happened."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....routines.model.arguments import Count, Weekday
from ....routines.model.arrays import Integers
from ....routines.model.data import Events, Precision, hours_of, times_of
from ....routines.model.messages import Language, say
from ....routines.model.periods import weekday_of
from ...outputs.palette import ACCENT
from .lettering import capitalized
from .style import WIDTH_INCHES


def draw_rhythm(events: Events, language: Language) -> Figure | None:
    """Each half says how many events it rests on, since some may lack a day or an hour."""
    if events.time is None:
        return None
    (times, precision), hours = times_of(events), hours_of(events)
    days, hours = weekday_of(times[precision >= Precision.DAY]), hours[hours >= 0]
    if not len(days) and not len(hours):
        return None
    figure = Figure(figsize=(WIDTH_INCHES, 1.45))
    if len(days):
        title = say("{n:# event|# events} by day of the week", n=Count(len(days)))
        axes = figure.add_axes((0.06, 0.2, 0.33, 0.6))
        _bars(axes, np.bincount(days, minlength=7), language.words(title), offset=0)
        axes.set_xticks(
            range(7), [capitalized(language.argument(Weekday(d)))[:3] for d in range(7)]
        )
    if len(hours):
        title = say("{n:# event|# events} by hour of the day", n=Count(len(hours)))
        axes = figure.add_axes((0.46, 0.2, 0.51, 0.6))
        _bars(axes, np.bincount(hours, minlength=24), language.words(title), offset=0.5)
        axes.set_xticks(range(0, 25, 4), [f"{hour:02}:00" for hour in range(0, 25, 4)])
    return figure


def _bars(axes: Axes, counts: Integers, title: str, offset: float) -> None:
    axes.bar(np.arange(len(counts)) + offset, counts, color=ACCENT)
    axes.set_title(title, loc="left", size=8.5)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.tick_params(labelsize=7.5, length=2)
    axes.spines[["top", "right"]].set_visible(False)
