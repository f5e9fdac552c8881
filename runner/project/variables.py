"""Filling in a project's $variables, and writing out each `foreach`."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath

from ...routines.model.text.phrases import suggest
from ..problems import Place, Problem, ProjectError
from .tree import Block, Items, Node, Text
from .yaml_reader import MOST_VALUES, parse_yaml

MOST_REPEATS = 10_000
_LONGEST_TEXT = 100_000
_NAME = r"[^\W\d]\w*"
# The groups are the second sign of $$, the name in $name, and the name in ${name.part}.
_USE = re.compile(rf"\$(?:(\$)|({_NAME})|\{{\s*({_NAME}(?:\.\w+)*)\s*\}})")

Scope = Mapping[str, Node]


class Expander:
    """Fills in variables. `unfilled` holds the places where that failed."""

    def __init__(self, problems: list[Problem]) -> None:
        self.problems = problems
        self.unfilled: set[Place] = set()
        self._repeats = self._values = 0

    def expand(self, project: Block, overrides: Mapping[str, str]) -> Block:
        """Give the project with its variables filled in and each foreach written out."""
        scope = self._resolve_variables(project, overrides)
        expanded = Block((), project.place)
        for key, value in project.items():
            if key == "vars":
                expanded[key] = Block(scope.items(), project.key_place(key))
            elif key == "routines":
                expanded[key] = self._repeat(value, scope, "routines")
            elif key == "report" and isinstance(value, Block) and "sections" in value:
                report = expanded[key] = self._fill_block(value.without("sections"), scope)
                sections = Text("sections", value.key_place("sections"))
                report[sections] = self._repeat(value["sections"], scope, "sections")
            else:
                expanded[key] = self._fill(value, scope)
        self._check_output_folder(project.block("outputs"), expanded.block("outputs"))
        return expanded

    def _check_output_folder(self, outputs: Block, expanded: Block) -> None:
        """Report a variable that leads the output folder away. It may come from data or a form."""
        written, filled = outputs.get("folder"), expanded.get("folder")
        if not (isinstance(written, Text) and isinstance(filled, Text)):
            return
        before, after = PureWindowsPath(written), PureWindowsPath(filled)
        if _steps_up(after) > _steps_up(before) or (after.anchor and not before.anchor):
            cause = f"A variable leads the output folder away, to '{filled}'."
            self._report(cause, "Give it a plain name, or use --output.", written.place)

    def _resolve_variables(self, project: Block, overrides: Mapping[str, str]) -> dict[str, Node]:
        """Give each variable's value: its override, or else `vars` with other variables filled."""
        if not isinstance(project.get("vars"), Block | None):
            fix = "Write, for example, 'vars: {month: 2019-07}'."
            self._report("vars must give names their values.", fix, project.key_place("vars"))
        declared = project.block("vars")
        given: dict[str, Node] = {}
        for name, value in overrides.items():
            if name not in declared:
                cause = f"Cannot set '{name}': the project has no such variable under vars."
                self._report(cause, suggest(name, declared, "variables"), None)
            elif isinstance(declared[name], Items | Block):
                given[name] = parse_yaml(value, Path(f"--set {name}"), self.problems)
            else:
                given[name] = Text(value, declared.key_place(name))
        for name in declared:
            if not re.fullmatch(_NAME, name):
                fix = "Use letters, digits and _, starting with a letter."
                self._report(f"'{name}' cannot name a variable.", fix, declared.key_place(name))
        scope = dict(given)
        while waiting := [name for name in declared if name not in scope]:
            needs = {name: set(_variables_used(declared[name])) for name in waiting}
            ready = [name for name in waiting if needs[name].isdisjoint(waiting)]
            for name in ready:
                scope[name] = self._fill(declared[name], scope)
            if not ready:
                cause = f"The variable '{waiting[0]}' depends on a variable that uses itself."
                problem = Problem(cause, "Give it a plain value.", declared.key_place(waiting[0]))
                raise ProjectError([*self.problems, problem])
        return {name: scope[name] for name in declared}

    def _repeat(self, entries: Node, scope: Scope, body: str) -> Node:
        """Expand a list in which any entry may be a foreach around another such list."""
        if not isinstance(entries, Items):
            return self._fill(entries, scope)
        expanded = Items((), entries.place)
        for entry in entries:
            if not (isinstance(entry, Block) and "foreach" in entry):
                expanded.append(self._fill(entry, scope))
                continue
            fix = f"List what repeats under '{body}:'."
            if stray := list(entry.without("foreach", body)):
                cause = f"A foreach takes only '{body}' beside it, not '{stray[0]}'."
                self._report(cause, fix, entry.key_place(stray[0]))
            elif not isinstance(entry.get(body), Items):
                self._report("This foreach has nothing to repeat.", fix, entry.place)
            for values in self._combinations(entry, scope):
                inner = self._repeat(entry.get(body), {**scope, **values}, body)
                expanded += inner if isinstance(inner, Items) else []
        return expanded

    def _combinations(self, entry: Block, scope: Scope) -> Iterator[Scope]:
        """Give each combination of the values that a foreach lists for its variables."""
        loops = self._fill_block(entry.block("foreach"), scope)
        lists = [values for values in loops.values() if isinstance(values, Items)]
        place = entry.key_place("foreach")
        if not loops or len(lists) != len(loops):
            fix = "Write, for example, 'foreach: {offence: [Robbery, Auto Theft]}'."
            self._report("foreach needs a list of values for each variable.", fix, place)
            return
        self._repeats += math.prod(map(len, lists))
        if self._repeats > MOST_REPEATS:
            cause = f"foreach repeats over {MOST_REPEATS:,} times in this project."
            raise ProjectError([*self.problems, Problem(cause, "Split the project.", place)])
        for values in itertools.product(*lists):
            yield dict(zip(loops, values, strict=True))

    def _fill(self, node: Node, scope: Scope) -> Node:
        """Fill in a node's variables. A text that is one variable may become a list or mapping."""
        if node is None:
            return None
        self._count_against_limit(node)
        if isinstance(node, Block):
            return self._fill_block(node, scope)
        if isinstance(node, Items):
            return Items([self._fill(item, scope) for item in node], node.place)
        whole = _USE.fullmatch(node)
        if not whole or whole[1]:
            return self._fill_text(node, scope)
        name = whole[2] or whole[3]
        value = self._look_up(name, node, scope)
        if value is None and node.place not in self.unfilled:
            fix = "Give it one under vars, or with --set."
            self._report(f"The variable '{name}' has no value.", fix, node.place)
            self.unfilled.add(node.place)
            return node
        return self._copy(value, node.place)

    def _fill_block(self, block: Block, scope: Scope) -> Block:
        filled = Block((), block.place)
        for key, value in block.items():
            name = self._fill_text(key, scope) if isinstance(key, Text) else key
            if name in filled:
                fix = "Remove or rename one of them."
                self._report(f"The key '{name}' is given twice.", fix, block.key_place(key))
            # Values reach a query as bound parameters, never as part of its text.
            as_written = name == "query" and "url_from" in block
            filled[name] = value if as_written else self._fill(value, scope)
        return filled

    def _fill_text(self, text: Text, scope: Scope) -> Text:
        def value_of(use: re.Match[str]) -> str:
            if use[1]:
                return "$"
            name = use[2] or use[3]
            value = self._look_up(name, text, scope)
            if not isinstance(value, Text):
                cause = f"The variable '{name}' is not one value, so it cannot be part of a text."
                self._report(cause, "Use foreach, or give it a single value.", text.place)
                self.unfilled.add(text.place)
            elif len(value) > _LONGEST_TEXT:
                cause = f"The variable '{name}' is over {_LONGEST_TEXT:,} characters long."
                raise ProjectError([*self.problems, Problem(cause, "Shorten it.", text.place)])
            return str(value)

        filled, uses = _USE.subn(value_of, text)
        return Text(filled, text.place, from_variable=uses > 0)

    def _look_up(self, dotted: str, used_in: Text, scope: Scope) -> Node:
        """Give the value of `name` or `name.part`. Report an unknown one, and give it as text."""
        options: Scope = scope
        value: Node = None
        for part in dotted.split("."):
            if part not in options:
                longest = max((known for known in options if part.startswith(known)), default=None)
                fix = suggest(part, options, "variables") + " For a dollar sign, write $$."
                if longest and part[len(longest)] == "_":
                    fix = f'Mark where the name ends: "${{{longest}}}{part[len(longest) :]}".'
                self._report(f"There is no variable '{dotted}'.", fix, used_in.place)
                self.unfilled.add(used_in.place)
                return Text(f"${dotted}", used_in.place)
            value = options[part]
            options = value if isinstance(value, Block) else {}
        return value

    def _copy(self, value: Node, place: Place) -> Node:
        """Move a variable's value to where it is used, which is where errors and paths point."""
        if value is None:
            return None
        self._count_against_limit(value)
        if isinstance(value, Text):
            return Text(value, place, from_variable=True)
        if isinstance(value, Items):
            return Items([self._copy(item, place) for item in value], place)
        return Block(((Text(k, place), self._copy(v, place)) for k, v in value.items()), place)

    def _count_against_limit(self, node: Text | Items | Block) -> None:
        self._values += 1
        if self._values > MOST_VALUES:
            cause = f"Variables expand this project to over {MOST_VALUES:,} values."
            raise ProjectError([*self.problems, Problem(cause, "Split the project.", node.place)])

    def _report(self, cause: str, fix: str, place: Place | None) -> None:
        self.problems.append(Problem(cause, fix, place))


def _steps_up(path: PureWindowsPath) -> int:
    """Count the parts of a path that are only dots and spaces, which Windows may read as `..`."""
    return len([part for part in path.parts if not part.strip(". ")])


def _variables_used(node: Node) -> Iterator[str]:
    if isinstance(node, Text):
        names = (use[2] or use[3] for use in _USE.finditer(node) if not use[1])
        yield from (name.split(".")[0] for name in names)
    elif node is not None:
        for child in node.values() if isinstance(node, Block) else node:
            yield from _variables_used(child)
