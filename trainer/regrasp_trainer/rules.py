"""What a part's settings may be. They come from recipes, which people type."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from regrasp_edge.errors import InputError

MAX_CANDIDATES = 1000


@dataclass(frozen=True)
class Rule:
    wanted: str
    allows: Callable[[Any], bool]

    def check(self, name: str, value: Any) -> None:
        if not self.allows(value):
            raise InputError(f"The setting '{name}' must be {self.wanted}, not {value!r:.60}.")

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(
            f"{self.wanted}, or {other.wanted}", lambda v: self.allows(v) or other.allows(v)
        )


def number(low: float, high: float) -> Rule:
    return Rule(f"a number from {low:g} to {high:g}", lambda v: _within(v, Real, low, high))


def whole(low: int, high: int) -> Rule:
    return Rule(f"a whole number from {low} to {high}", lambda v: _within(v, Integral, low, high))


def one_of(*choices: str) -> Rule:
    return Rule(
        " or ".join(f"'{c}'" for c in choices), lambda v: isinstance(v, str) and v in choices
    )


def tunable(rule: Rule) -> Rule:
    """One value, or a list of values for cross-validation to choose from."""

    def allows(values: Any) -> bool:
        return (
            isinstance(values, list | tuple)
            and 0 < len(values) <= MAX_CANDIDATES
            and all(map(rule.allows, values))
        )

    return rule | Rule(f"a list of up to {MAX_CANDIDATES} of them", allows)


def _within(value: Any, kind: type, low: float, high: float) -> bool:
    number: Any = value
    if not isinstance(value, kind) or isinstance(value, bool):
        return False
    return bool(low <= number <= high)


POSITIVE = number(1e-9, 1e9)
SHARE = number(0, 1)
FLAG = Rule("true or false", lambda value: isinstance(value, bool))
UNSET = Rule("left out", lambda value: value is None)
FOLDS = whole(2, 20)
