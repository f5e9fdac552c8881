"""Reading a project file together with the files that its `extends:` names."""

from pathlib import Path

from ..problems import Problem, ProjectError
from .tree import Block, Items, Node, Text
from .yaml_reader import read_yaml


def read_extended(file: Path, problems: list[Problem], via: tuple[Text, ...] = ()) -> Block:
    """Read a project, laid over the files that it extends. `via` are the names that led to it."""
    own = read_yaml(file, problems, named_at=via[-1].place if via else None)
    names = own.texts("extends")
    written = own.get("extends")
    if written is not None and len(names) != (len(written) if isinstance(written, Items) else 1):
        fix = "Write 'extends: common.yaml', or a list of files."
        problems.append(Problem("extends takes file names.", fix, own.key_place("extends")))
    base = Block((), own.place)
    for name in names:
        if name.as_path().resolve() in [text.place.file.resolve() for text in (*via, name)]:
            cause = f"'{name}' leads back to itself through extends."
            raise ProjectError([*problems, Problem(cause, "Remove this extends.", name.place)])
        base = _merge_projects(base, read_extended(name.as_path(), problems, (*via, name)))
    return _merge_projects(base, own.without("extends"))


def _merge_projects(base: Block, own: Block) -> Block:
    """Lay `own` over `base`: blocks and inputs merge by key, and a step replaces its namesake."""
    merged = _merge(base, own, levels=2)
    if "inputs" in base and isinstance(own.get("inputs"), Block):
        merged["inputs"] = _merge(base.block("inputs"), own.block("inputs"), levels=2)
    inherited, added = base.get("routines"), own.get("routines")
    if isinstance(inherited, Items) and isinstance(added, Items):
        steps, inherited_ids = list(inherited), [_step_id(step) for step in inherited]
        for step in added:
            if _step_id(step) is not None and _step_id(step) in inherited_ids:
                index = inherited_ids.index(_step_id(step))
                steps[index], inherited_ids[index] = step, None
            else:
                steps.append(step)
        merged["routines"] = Items(steps, added.place)
    return merged


def _step_id(step: Node) -> Node:
    return step.get("id") if isinstance(step, Block) else None


def _merge(base: Block, own: Block, levels: int) -> Block:
    """Lay `own` over `base`, merging mappings `levels` deep. A null removes what was inherited."""
    merged = Block(base.without(*own).items(), own.place)
    for key, value in own.items():
        inherited = base.get(key)
        if levels > 1 and isinstance(inherited, Block) and isinstance(value, Block):
            merged[key] = _merge(inherited, value, levels - 1)
        elif value is not None or key not in base:
            merged[key] = value
    return merged
