"""The language and words of a project's report."""

from pathlib import Path

from ....routines.model.text.messages import ENGLISH, Language
from ...project.catalogues import TRANSLATIONS_FOLDER, base_of, read_catalogue
from ...project.model import ReportSettings
from .own_words import Reworded, plural_of


def language_of(settings: ReportSettings) -> Language:
    """Build the language that a report's settings ask for, with its catalogues and own nouns."""
    base, catalogue = base_of(settings.language), dict[str, str]()
    if (built_in := TRANSLATIONS_FOLDER / f"{base}.po").is_file():
        catalogue |= read_catalogue(built_in)
    if settings.translations is not None:
        catalogue |= read_catalogue(Path(settings.translations))
    nouns = {}
    for noun, own in (("event", settings.words.event), ("zone", settings.words.zone)):
        if own is not None:
            nouns[noun], nouns[f"{noun}s"] = own.one, own.many or plural_of(own.one, base)
    if settings.language == "en":
        return Reworded("en", catalogue, nouns) if catalogue or nouns else ENGLISH
    from .locales import Localised  # An English report never needs Babel.

    return Localised(settings.language, catalogue, nouns)
