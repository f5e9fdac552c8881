"""Checking that what each step reads exists, is of the right kind and forms no cycle."""

import graphlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ...routines.model.contract.fields import VALUES, Needs, Reference, Wanted
from ...routines.model.contract.routine import Output, OutputKind, Parameters, Routine
from ...routines.model.data.columns import find_column
from ...routines.model.text.phrases import listed, suggest
from ..problems import Place, Problem
from .ids import Ids
from .input_checks import missing_column
from .model import StepHeader
from .project import Input, InputKind, Link, Zoom
from .tree import Block, Text

# For each thing wanted, the kinds of output that will do, best first.
_ACCEPTED: dict[Wanted, tuple[OutputKind, ...]] = {
    "events": ("events", "points", "polygons"),
    "points": ("events", "points", "polygons"),
    "polygons": ("polygons",),
    "zones": ("polygons", "lines"),
    "streets": ("lines",),
    "places": ("polygons", "events", "points", "lines"),
    "rows": ("events", "points", "polygons", "table"),
    "surface": ("surface",),
    "length": ("length",),
    "bandwidth": ("bandwidth", "length"),
}
_NOT_ON_A_MAP = ("value", "length", "table", "matrix")
_KIND_WORDS = {
    "events": "points",
    "places": "polygons, lines or points",
    "zones": "polygons or the streets",
    "streets": "a map along the streets",
    "rows": "points or a table",
    "surface": "a surface",
    "table": "a table",
    "length": "a length",
    "bandwidth": "a bandwidth",
}


@dataclass
class Draft:
    """A step being checked. `routine` and `parameters` are None where they are at fault."""

    id: str
    block: Block
    header: StepHeader | None = None
    routine: Routine | None = None
    parameters: Parameters | None = None
    over: Link | None = None
    zoom: Zoom | None = None
    header_needs: Needs = field(default_factory=Needs)
    needs: Needs = field(default_factory=Needs)
    links: dict[Reference, Link] = field(default_factory=dict)

    def place_of(self, written: str) -> Place:
        return written.place if isinstance(written, Text) else self.block.place

    def link_of(self, parameter: str | None) -> Link | None:
        return next((link for ref, link in self.links.items() if ref.parameter == parameter), None)


@dataclass
class Linker:
    """Resolves the references of the steps, and adds what is wrong to `problems`."""

    inputs: Mapping[str, Input]
    drafts: Mapping[str, Draft]
    ids: Ids
    problems: list[Problem]

    def link_all(self) -> list[str]:
        """Resolve every reference, and give the steps in an order that can run."""
        reads: dict[str, dict[str, Place]] = {name: {} for name in self.drafts}
        for draft in self.drafts.values():
            for reference in draft.needs.references:
                if (source := self.ids.find(reference.source)) and source in self.drafts:
                    reads[draft.id][source] = draft.place_of(reference.written)
                if link := self._resolve(draft, reference):
                    draft.links[reference] = link
        for draft in self.drafts.values():
            self._check_columns_and_times(draft)
            self._check_positions(draft)
            for written in draft.block.texts("draw_over"):
                draft.over = self._resolve(draft, Reference.to(written, "surface", "draw_over"))
            self._link_zoom(draft)
        self._break_cycles(reads)
        return _dependency_order(reads)

    def kind_of(self, written: Text) -> InputKind | Literal["step"] | None:
        """Give the kind of input that an id names, "step", or None if it is unknown or faulty."""
        name = self.ids.require(written, written.place)
        if name is not None and name in self.inputs:
            return self.inputs[name].kind
        return "step" if name in self.drafts else None

    def outputs_of(self, source: str) -> tuple[Output, ...] | None:
        """Give what an input or step will produce, or None if it is faulty."""
        if source in self.inputs:
            kind = self.inputs[source].kind
            return (Output("events" if kind == "points" else kind, kind, ""),)
        if (draft := self.drafts.get(source)) is None or draft.routine is None:
            return None
        return tuple(o for o in draft.routine.outputs if o.requires in (None, *draft.block))

    def _link_zoom(self, draft: Draft) -> None:
        """Resolve the polygons that a step's `zoom` names, and check the columns of its `where`."""
        for reference in draft.header_needs.references:
            if link := self._resolve(draft, reference):
                for column, _ in draft.header_needs.columns:
                    self._check_column(draft, column, link)
                if draft.header is not None and draft.header.zoom is not None:
                    draft.zoom = Zoom(draft.header.zoom, link)

    def _resolve(self, draft: Draft, reference: Reference) -> Link | None:
        """Give the one output that a reference means, or report why there is none."""
        place = draft.place_of(reference.written)
        source = self.ids.require(reference.source, place)
        if not source or (outputs := self.outputs_of(source)) is None:
            return None
        usable = [output for output in outputs if output.kind in _ACCEPTED[reference.wanted]]
        if len(meant := _best_matches(reference, usable)) == 1:
            return Link(source, meant[0])
        wanted = _KIND_WORDS.get(reference.wanted, reference.wanted)
        if not usable:
            kinds = [o.kind for o in outputs if o.kind not in _NOT_ON_A_MAP] or ["table"]
            gives = listed(dict.fromkeys(_KIND_WORDS.get(kind, kind) for kind in kinds))
            cause = f"'{reference.parameter}' needs {wanted}, but '{source}' gives {gives}."
            fix = f"Name an input or step that gives {wanted}."
            if source in self.inputs and self.inputs[source].kind == "table":
                fix = f"Give the input '{source}' its x and y columns, or its geometry."
        elif reference.item is not None:
            cause = f"'{source}' does not give {wanted} called '{reference.item}'."
            fix = suggest(reference.item, [output.name for output in usable])
        else:
            form = "{{from: {}, value: {}}}" if reference.wanted in VALUES else "{}.{}"
            cause = f"'{source}' gives several results that could be meant."
            fix = f"Write {listed((form.format(source, output.name) for output in meant), 'or')}."
        self.problems.append(Problem(cause, fix, place))
        return None

    def _check_column(self, draft: Draft, column: str, link: Link | None) -> None:
        """Mark a column as used in the input behind a link, and report it if it is missing."""
        source, added = self._trace(link)
        if source is not None and not find_column(column, added):
            source.used_columns.add(str(column))
            place = draft.place_of(column)
            self.problems += missing_column(column, place, source, self.inputs, added)

    def _check_columns_and_times(self, draft: Draft) -> None:
        for column, parameter in draft.needs.columns:
            self._check_column(draft, column, draft.link_of(parameter))
        for key, parameter in draft.needs.times:
            source, _ = self._trace(draft.link_of(parameter))
            if source is not None and source.settings.time is None:
                cause = f"'{key}' needs times, but the input '{source.id}' has none."
                fix = f"Add 'time: COLUMN' to '{source.id}'."
                self.problems.append(Problem(cause, fix, draft.block.key_place(key)))

    def _check_positions(self, draft: Draft) -> None:
        """Report a step that needs positions but reads a table of events that has none."""
        wanted = {reference.wanted for reference in draft.links}
        for reference, link in draft.links.items():
            source, _ = self._trace(link)
            # Events that are to be set against polygons need their positions after all.
            needs_position = reference.wanted != "events" or "polygons" in wanted
            if source is not None and source.kind == "events" and needs_position:
                cause = f"This step needs positions, but the input '{source.id}' has none."
                fix = f"Give '{source.id}' its x and y columns, or its geometry."
                self.problems.append(Problem(cause, fix, draft.place_of(reference.written)))

    def _trace(self, link: Link | None) -> tuple[Input | None, tuple[str, ...]]:
        """Follow data back to its input, and gather the columns added on the way."""
        added: tuple[str, ...] = ()
        seen = set()
        while link is not None and link.source in self.drafts and link.source not in seen:
            seen.add(link.source)
            draft = self.drafts[link.source]
            if draft.parameters is not None:
                added += tuple(draft.parameters.added_columns())
            elif link.output.kind != "events":
                return None, ()
            link = draft.link_of(link.output.inherits)
        return (self.inputs.get(link.source) if link else None), added

    def _break_cycles(self, reads: dict[str, dict[str, Place]]) -> None:
        """Report each cycle of steps that read each other, and take one edge of it from `reads`."""
        while True:
            try:
                graphlib.TopologicalSorter(reads).prepare()
                return
            except graphlib.CycleError as error:
                cycle = error.args[1][::-1]
            cause = f"These steps wait for each other: {' reads '.join(cycle)}."
            if len(cycle) == 2:
                cause = f"The step '{cycle[0]}' reads itself."
            place = reads[cycle[0]].pop(cycle[1])
            self.problems.append(Problem(cause, "Make it read an input or an earlier step.", place))


def _best_matches(reference: Reference, usable: list[Output]) -> list[Output]:
    """Give the outputs that a reference may mean: the one named, or those of the best kind."""
    if reference.item is not None:
        return [output for output in usable if output.name == reference.item][:1]
    if reference.wanted == "streets" or not usable:
        return usable[:1]
    # As zones, a step that counts by segment stands for them all, and not for the hot ones.
    segments = [o for o in usable if (o.kind, o.name) == ("lines", "segments")]
    if reference.wanted == "zones" and segments:
        return segments[:1]
    best = min((output.kind for output in usable), key=_ACCEPTED[reference.wanted].index)
    return [output for output in usable if output.kind == best]


def _dependency_order(reads: dict[str, dict[str, Place]]) -> list[str]:
    """List the steps in file order, except that each comes after those that it reads."""
    order: dict[str, None] = {}
    waiting = list(reversed(reads))
    while waiting:
        if unmet := [source for source in reads[waiting[-1]] if source not in order]:
            waiting += reversed(unmet)
        else:
            order[waiting.pop()] = None
    return list(order)
