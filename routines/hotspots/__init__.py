"""Hot spots."""

from .mode import MODE, ModeParameters, mode

ROUTINES = (MODE,)

__all__ = ["ModeParameters", "mode"]
