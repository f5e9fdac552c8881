"""What a survey has found so far."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Keys:
    """An input's keys, and for each one that is a guess, what the analyst should check."""

    values: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def __or__(self, other: "Keys") -> "Keys":
        return Keys(self.values | other.values, self.doubts | other.doubts)
