"""Plant small faults in the source, one at a time, and list those that no test notices.

The faults are Cosmic Ray's. Its own runner starts Python anew for each, which takes seconds. Here
the tests run once, to learn which lines each one reaches. Each mutant then gets a fork of that
process, with the fault in its memory alone, and runs only the tests that reach it.
"""

import argparse
import ast
import copy
import gc
import os
import random
import signal
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any, NoReturn

import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).resolve().parents[1]
# The modules of each part. The tests of a/b.py are in tests/a/test_b.py, unless `TESTS` says so.
PARTS = {
    "inference": [
        "routines/model/overdispersion.py",
        "routines/inference/count_comparison.py",
        "routines/inference/expected_counts.py",
        "routines/inference/history.py",
        "routines/inference/record.py",
        "routines/inference/significance.py",
        "routines/inference/monte_carlo.py",
        "routines/inference/chance.py",
        "routines/inference/random_patterns.py",
        "routines/inference/neighbor_sums.py",
        "routines/inference/line_search.py",
        "routines/change/counts/comparisons.py",
    ],
    "sheet": ["routines/change/sheet/*.py"],
    "scan": ["routines/hotspots/scan*.py"],
    "disclosure": ["routines/model/contract/disclosure.py", "runner/outputs/disclosure.py"],
    "tables": ["runner/report/content/tables.py", "runner/report/wording/formatting.py"],
}
TESTS = {
    "routines/inference/chance.py": "routines/inference/test_chance_parts.py",
    "routines/inference/monte_carlo.py": "routines/inference/test_replicates.py",
    "routines/change/counts/*": "routines/change/test_count_comparisons.py",
    "routines/change/sheet/*": "routines/change/test_sheet.py",
    "routines/hotspots/*": "routines/hotspots/test_scan_parts.py",
    "routines/model/contract/*": "routines/model/test_disclosure.py",
    "runner/report/*/*": "runner/report/test_printed_tables.py",
}
# Cosmic Ray can turn each operator into every other. These are the nearest, and hardest to notice.
ARITHMETIC = "Add_Sub Sub_Add Mul_Div Div_Mul FloorDiv_Mul Mod_FloorDiv Pow_Mul RShift_LShift"
COMPARISONS = "Lt_LtE LtE_Lt Gt_GtE GtE_Gt Eq_NotEq NotEq_Eq Is_IsNot IsNot_Is"
OPERATORS = [
    *(f"ReplaceBinaryOperator_{n}" for n in f"{ARITHMETIC} BitOr_BitAnd BitAnd_BitOr".split()),
    *(f"ReplaceComparisonOperator_{name}" for name in COMPARISONS.split()),
    *(f"ReplaceUnaryOperator_Delete_{name}" for name in ("USub", "Invert", "Not")),
    *("ReplaceTrueWithFalse", "ReplaceFalseWithTrue", "ReplaceAndWithOr", "ReplaceOrWithAnd"),
    *("ReplaceBreakWithContinue", "ReplaceContinueWithBreak", "ZeroIterationForLoop"),
    *("AddNot", "NumberReplacer"),
]
# Cosmic Ray changes no names, and much of the logic here is in these.
OPPOSITES = {"min": "max", "minimum": "maximum", "any": "all", "floor": "ceil"}
OPPOSITES |= {second: first for first, second in OPPOSITES.items()}
PYTEST = ["-o", "addopts=--import-mode=importlib", "--assert=plain", "-s", "-p", "no:terminal"]
SURVIVED = 255


@dataclass(frozen=True)
class Mutant:
    """A module's `source` with one fault, in the statement that takes up these `lines`."""

    source: str
    label: str
    lines: range
    in_function: bool


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Yield the mutants of a module, but for those of its decorators and type annotations."""
    source = path.read_text(encoding="utf-8")
    lines, nodes = source.splitlines(keepends=True), list(ast.walk(ast.parse(source)))
    statements = [
        range(n.lineno, (n.end_lineno or 0) + 1) for n in nodes if isinstance(n, ast.stmt)
    ]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    bodies = {n for f in functions for n in range(f.body[0].lineno, (f.end_lineno or 0) + 1)}
    operators = [get_operator(f"core/{name}")() for name in OPERATORS]
    for node in ast_nodes(get_ast(source)):
        (first, start), (last, stop) = node.start_pos, node.end_pos
        for line, code in _replacements(node, operators):
            changed = lines[first - 1][:start] + code.lstrip(" ")
            changed += "".join(lines[last - 1 : last])[stop:]
            text = "".join([*lines[: first - 1], changed, *lines[last:]])
            try:
                ast.parse(text)
            except SyntaxError:
                continue
            label = f"{path.relative_to(ROOT)}:{line}: {text.splitlines()[line - 1].strip()}"
            statement = min((s for s in statements if line in s), key=len)
            yield Mutant(text, label, statement, line in bodies)


def _replacements(node: Any, operators: list[Any]) -> Iterator[tuple[int, str]]:
    """Yield each faulty version of a node of the syntax tree, with the line of its fault."""
    if node.type == "name" and node.value in OPPOSITES:
        yield node.line, OPPOSITES[node.value]
    for operator in operators:
        for index, ((line, _), _) in enumerate(operator.mutation_positions(node)):
            if _is_declaration(node):
                continue
            # The copy shares the node's parent, or else it would be of the whole tree.
            own = copy.deepcopy(node, {id(node.parent): node.parent})
            own.get_first_leaf().prefix = ""
            yield line, operator.mutate(own, index).get_code()


def _is_declaration(node: Any) -> bool:
    """Say whether a node is in a decorator, or is the bar of a union type in a signature."""
    in_signature = getattr(node.search_ancestor("funcdef", "suite"), "type", "") == "funcdef"
    return bool(node.search_ancestor("decorator")) or (in_signature and node == "|")


class Trial:
    """A pytest plug-in that runs the tests as they are, and then against each mutant."""

    def __init__(self, path: Path, mutants: list[Mutant], files: list[str]) -> None:
        self.path, self.mutants, self.files = path, mutants, files
        self.survivors: list[Mutant] = []
        self.reached: dict[str, set[int]] = defaultdict(set)
        self.seconds: dict[str, float] = {}
        self.order: list[str] = []
        self.functions: list[FunctionType] = []
        # In a fork, the tests that are to run.
        self.chosen: list[str] = []

    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        items = {item.nodeid: item for item in session.items}
        if self.chosen:
            self._run_chosen(items)
        if session.testsfailed or not items:
            sys.exit(f"Could not collect {self.files}. Run pytest on them to see why.")
        for item in session.items:
            self._trace(item)
        self.order = sorted(items, key=self.seconds.__getitem__)
        self.functions = _live_functions(self.path)
        source = self.path.read_text(encoding="utf-8")
        for in_function in (True, False):
            unchanged = Mutant(source, "", range(len(source)), in_function)
            if not self._survives(unchanged, items):
                sys.exit(f"{self.files} fail in a fork with no mutant.")
        for mutant in self.mutants:
            if self._survives(mutant, items):
                self.survivors.append(mutant)
                print(mutant.label, flush=True)
        return True

    def _survives(self, mutant: Mutant, items: dict[str, pytest.Item]) -> bool:
        reaching = [name for name in self.order if not self.reached[name].isdisjoint(mutant.lines)]
        if not (chosen := reaching if mutant.in_function else self.order):
            return True
        if not (child := os.fork()):
            try:
                self.chosen = chosen
                self._try(mutant, items)
            finally:
                os._exit(0)
        outcome = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if 0 <= outcome < min(len(chosen), SURVIVED):
            # The test that killed this mutant is the likeliest to kill the next.
            self.order.insert(0, self.order.pop(self.order.index(chosen[outcome])))
        return outcome == SURVIVED

    def _trace(self, item: pytest.Item) -> None:
        """Run a test, and note its time and the module's lines that it reaches."""
        reached, name, start = self.reached[item.nodeid], str(self.path), time.process_time()

        def on_event(frame: FrameType, event: str, argument: object) -> Any:
            if frame.f_code.co_filename != name:
                return None
            reached.add(frame.f_lineno)
            return on_event

        sys.settrace(on_event)
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        sys.settrace(None)
        self.seconds[item.nodeid] = time.process_time() - start

    def _try(self, mutant: Mutant, items: dict[str, pytest.Item]) -> None:
        """In a fork, put the fault in place and run the chosen tests."""
        code = compile(mutant.source, str(self.path), "exec")
        if mutant.in_function:
            by_name = {inner.co_qualname: inner for inner in _code_within(code)}
            for function in self.functions:
                if "<" not in (name := function.__code__.co_qualname):
                    function.__code__ = by_name[name]
            self._run_chosen(items)
        # A constant or a default is used as the module loads, so everything is imported again.
        for name, module in list(sys.modules.items()):
            if name.startswith("crimeflow") or f"{ROOT}/tests" in repr(module):
                del sys.modules[name]
        load = SourceFileLoader.get_code

        def load_mutant(loader: Any, name: str) -> CodeType | None:
            return code if loader.path == str(self.path) else load(loader, name)

        SourceFileLoader.get_code = load_mutant  # type: ignore[method-assign,assignment]
        sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
        pytest.main([*PYTEST, *self.files], [self])

    def _run_chosen(self, items: dict[str, pytest.Item]) -> NoReturn:
        """End the fork with the place of the first test that fails. An endless loop is stopped."""
        for name in self.chosen:
            if name not in items:
                os._exit(0)
            signal.setitimer(signal.ITIMER_PROF, 1 + 3 * self.seconds[name])
            items[name].ihook.pytest_runtest_protocol(item=items[name], nextitem=None)
        os._exit(SURVIVED)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> None:
        if call.excinfo is None or call.excinfo.errisinstance(pytest.skip.Exception):
            return
        if not self.chosen:
            pytest.exit(f"{item.nodeid} fails with no mutant: {call.excinfo.exconly()}", 1)
        os._exit(min(self.chosen.index(item.nodeid), SURVIVED - 1))


def _live_functions(path: Path) -> list[FunctionType]:
    """Find a module's functions, however they are wrapped, and empty the package's caches."""
    gc.unfreeze()
    objects = gc.get_objects()
    gc.freeze()  # A collection in a fork would copy all its memory.
    for found in objects:
        if type(found).__name__ == "_lru_cache_wrapper" and "crimeflow" in str(found.__module__):
            found.cache_clear()
    return [f for f in objects if type(f) is FunctionType and f.__code__.co_filename == str(path)]


def _code_within(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _code_within(constant)


def tests_of(path: Path) -> str:
    named = (tests for pattern, tests in TESTS.items() if path.match(pattern))
    return f"tests/{next(named, path.relative_to(ROOT).with_name(f'test_{path.name}'))}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"{', '.join(PARTS)} or a module; by default all")
    parser.add_argument("--tests", nargs="+", help="test files to use in place of a module's own")
    parser.add_argument(
        "--sample", type=float, default=1, help="try only this share of the mutants"
    )
    parser.add_argument("--again", type=Path, help="try only the survivors in this earlier output")
    options = parser.parse_args()
    earlier = options.again and options.again.read_text(encoding="utf-8").splitlines()
    os.chdir(ROOT)
    # Compiled loops could not be traced or swapped, and a fork has none of its parent's threads.
    os.environ.setdefault("NUMBA_DISABLE_JIT", "1")
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    sys.dont_write_bytecode = False  # Or else each new import compiles the package again.
    patterns = [pattern for part in options.parts or PARTS for pattern in PARTS.get(part, [part])]
    for path in (path for pattern in patterns for path in sorted(ROOT.glob(pattern))):
        chance = random.Random(path.name)
        mutants = [mutant for mutant in mutants_of(path) if chance.random() < options.sample]
        mutants = [mutant for mutant in mutants if not earlier or mutant.label in earlier]
        if not mutants:
            continue
        trial = Trial(path, mutants, options.tests or [tests_of(path)])
        if failure := pytest.main([*PYTEST, *trial.files], [trial]):
            return failure
        killed = len(mutants) - len(trial.survivors)
        print(f"== {path.relative_to(ROOT)}: killed {killed} of {len(mutants)}", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
