"""The legend of a colour scale."""

from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar

from ....routines.model.messages import Language, say
from ...outputs.scales import Scale
from .lettering import wrapped

_ENDS = {(False, False): "neither", (True, False): "min", (False, True): "max"}


def with_grey(title: str, withheld: bool, unknown: bool = False) -> str:
    """Add to a legend's title what grey stands for, if anything is grey."""
    if withheld and unknown:
        return say("{title} (grey: withheld or unknown)", title=title)
    if withheld:
        return say("{title} (grey: withheld)", title=title)
    return say("{title} (grey: unknown)", title=title) if unknown else title


def add_colorbar(axes: Axes, scale: Scale, title: str, language: Language) -> None:
    ends, title = _ENDS.get(scale.clipped, "both"), language.words(title)
    bar = Colorbar(axes, scale.colors, orientation="horizontal", extend=ends)  # type: ignore[arg-type]
    labels = scale.labels(language)
    bar.ax.set_xticks(list(labels), list(labels.values()))
    bar.ax.minorticks_off()
    bar.ax.set_title(wrapped(title, 60, 2), loc="left", fontsize=9 if len(title) < 45 else 7.5)
    widest = max(map(len, labels.values()), default=0) * len(labels)
    bar.ax.tick_params(labelsize=8 if widest < 52 else max(5, 8 * 52 / widest), length=2)
