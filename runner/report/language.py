"""The language and words of a project's report."""

from ...routines.model.messages import ENGLISH, Language
from ..project.model import ReportSettings


def language_of(settings: ReportSettings) -> Language:
    return ENGLISH
