"""What debenture raises and warns of."""

from typing import NamedTuple


class Problem(NamedTuple):
    """One fault in the input: the key, what it was set to, and what to do about it."""

    key: str
    remedy: str
    value: object = None

    def __str__(self) -> str:
        if self.value is None:
            return f"{self.key}: {self.remedy}" if self.key else self.remedy
        return f"{self.key} = {_as_typed(self.value)}: {self.remedy}"


class InputError(ValueError):
    """Input that cannot be priced. The message names the key, the value and the remedy."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class DebentureWarning(UserWarning):
    """A result that stands, but that should not be used without reading why."""


def refuse(key: str, value: object, remedy: str) -> InputError:
    """The error for a single key. `value` is None where the key is missing."""
    return InputError(Problem(key, remedy, value))


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."
