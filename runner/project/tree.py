"""Text, lists and mappings that remember where in a project file they were written."""

from collections.abc import Iterable
from pathlib import Path
from typing import Self, TypeAlias

from ..problems import Place


class Text(str):
    """A scalar. It stays text until the schema says what it means."""

    place: Place
    from_variable: bool

    def __new__(cls, text: str, place: Place, from_variable: bool = False) -> Self:
        made = super().__new__(cls, text)
        made.place, made.from_variable = place, from_variable
        return made

    def as_path(self) -> Path:
        """Read this as a path, relative to the file that it is in. Either slash will do."""
        return self.place.file.parent / self.replace("\\", "/")

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """Pickle as plain text, since a cluster's workers need no place."""
        return str, (str(self),)


class Items(list["Node"]):
    def __init__(self, items: Iterable["Node"], place: Place) -> None:
        super().__init__(items)
        self.place = place


class Block(dict[str, "Node"]):
    """A mapping whose keys are `Text`."""

    def __init__(self, pairs: Iterable[tuple[str, "Node"]], place: Place) -> None:
        super().__init__(pairs)
        self.place = place

    def without(self, *keys: str) -> "Block":
        return Block(((key, value) for key, value in self.items() if key not in keys), self.place)

    def key_place(self, name: str) -> Place:
        """Give where a key is written, or where the block is if it has no such key."""
        key = next((key for key in self if key == name), None)
        return key.place if isinstance(key, Text) else self.place

    def block(self, name: str) -> "Block":
        """Give a nested mapping, or an empty one if there is something else or nothing."""
        value = self.get(name)
        return value if isinstance(value, Block) else Block((), self.key_place(name))

    def blocks(self, name: str) -> list["Block"]:
        """Give each mapping of the list under a key."""
        value = self.get(name)
        items = value if isinstance(value, Items) else []
        return [item for item in items if isinstance(item, Block)]

    def key_texts(self) -> list[Text]:
        return [key for key in self if isinstance(key, Text)]

    def text(self, name: str) -> Text | None:
        """Give the scalar under a key, or the first of the list there, or None."""
        return next(iter(self.texts(name)), None)

    def texts(self, name: str) -> list[Text]:
        """Give the scalar under a key, or each scalar of the list there."""
        value = self.get(name)
        items = value if isinstance(value, Items) else [value]
        return [item for item in items if isinstance(item, Text)]


Node: TypeAlias = Text | Items | Block | None


def locate(root: Text | Items | Block, path: Iterable[str | int], key: bool = False) -> Place:
    """Give where the value at a path is written, or its `key`. Absent parts are passed over."""
    node: Node = root
    place = root.place
    for part in path:
        if isinstance(node, Block) and isinstance(part, str) and part in node:
            place, node = node.key_place(part), node[part]
            if isinstance(node, Text) and not key:
                place = node.place
        elif isinstance(node, Items) and isinstance(part, int) and part < len(node):
            node = node[part]
            place = place if node is None else node.place
    return place
