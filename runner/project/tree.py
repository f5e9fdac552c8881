"""Text, lists and mappings that remember where in a project file they were written."""

from collections.abc import Iterable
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

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A cluster's workers get the text without its place."""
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
        key = next((key for key in self if key == name), None)
        return key.place if isinstance(key, Text) else self.place

    def block(self, name: str) -> "Block":
        """Give a nested mapping, or an empty one if there is something else or nothing."""
        value = self.get(name)
        return value if isinstance(value, Block) else Block((), self.key_place(name))

    def texts(self, name: str) -> list[Text]:
        """Give the scalar under a key, or each scalar of the list there."""
        value = self.get(name)
        items = value if isinstance(value, Items) else [value]
        return [item for item in items if isinstance(item, Text)]


Node: TypeAlias = Text | Items | Block | None


def locate(root: Text | Items | Block, path: Iterable[str | int], key: bool = False) -> Place:
    """Find a value, or its key. Parts of the path that the file leaves implicit are passed over."""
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
