"""What all parts share: they are frozen, and their faults are worded for the person who typed."""

import difflib
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from debenture.errors import InputError, Problem

Forms = Mapping[str, tuple[str, ...]]

_REMEDIES = {
    "missing": "this key is required; add it",
    "model_type": "must be a table of keys",
    "tuple_type": "must be a list: numbers in square brackets, or tables headed like [[{key}]]",
    "bool_type": "must be true or false",
    "string_type": "must be text, in quotes",
}

_MOST_IN_A_LIST = 10_000
_MOST_ENTRIES = {"debt": 1_000, "option": 1_000, "guarantee": 1_000}


class Part(BaseModel):
    """A table of the firm file. Building one with bad input raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # The key that picks among this part's forms, and the keys that only some forms have.
    _selector: ClassVar[str] = ""
    _keys_of: ClassVar[Forms] = {}
    # Pairs of keys that say the same thing in two ways.
    _alternatives: ClassVar[tuple[tuple[str, str], ...]] = ()

    # Lists of so many tables, whose keys can be set even where the list was left out.
    _list_lengths: ClassVar[Mapping[str, int]] = {}

    def __init__(self, /, **keys: Any) -> None:
        for key, value in keys.items():
            most = _MOST_ENTRIES.get(key, _MOST_IN_A_LIST)
            if isinstance(value, list | tuple) and len(value) > most:
                remedy = (
                    f"has {len(value):,} entries, and the limit is {most:,}; merge or split them"
                )
                raise InputError(Problem(key, remedy))
        try:
            super().__init__(**{key: value for key, value in keys.items() if value is not None})
        except ValidationError as error:
            problems = (
                problem for detail in error.errors() for problem in self._explain(detail, keys)
            )
            raise InputError(*problems) from None

    def to_dict(self) -> dict[str, Any]:
        """The keys that were given, in the shape of the firm file."""
        return self.model_dump(mode="json", exclude_unset=True)

    @classmethod
    def displaced_by(cls, key: str, value: object) -> set[str]:
        """The keys that cannot stay once `key` is set to `value`."""
        displaced = {other for pair in cls._alternatives if key in pair for other in pair} - {key}
        if key == cls._selector and isinstance(value, str) and value in cls._keys_of:
            every_form = {name for names in cls._keys_of.values() for name in names}
            displaced |= every_form - set(cls._keys_of[value])
        return displaced

    @classmethod
    def empty_list(cls, key: str) -> list[dict[str, Any]]:
        return [{} for _ in range(cls._list_lengths.get(key, 0))]

    @classmethod
    def unknown_key_remedy(cls, key: str) -> str:
        nearest = [
            name for name in cls.model_fields if len(key) > 2 and name.startswith(key.lower())
        ]
        nearest += difflib.get_close_matches(key.lower(), cls.model_fields, n=1)
        if nearest:
            return f'unknown key; did you mean "{nearest[0]}"?'
        return f"unknown key; the keys here are {', '.join(cls.model_fields)}"

    @model_validator(mode="after")
    def _keys_go_together(self) -> Self:
        given = self.model_fields_set
        problems = [
            Problem(
                second, f"cannot stand beside {first}; give one of the two", self._shown(second)
            )
            for first, second in self._alternatives
            if first in given and second in given
        ]
        if self._selector:
            choice = self[self._selector]
            for key in sorted(
                given & self.displaced_by(self._selector, choice) - self._borrowed_keys()
            ):
                form = next(form for form, names in self._keys_of.items() if key in names)
                remedy = (
                    f'has no meaning under {self._selector} = "{choice}"; '
                    f'remove it, or set {self._selector} = "{form}"'
                )
                problems.append(Problem(key, remedy, self._shown(key)))
        if problems:
            raise InputError(*problems)
        return self

    def _shown(self, key: str) -> object:
        """A whole table is too long for a message."""
        return None if isinstance(self[key], Part) else self[key]

    def _borrowed_keys(self) -> set[str]:
        """Those of another form that have a meaning here too."""
        return set()

    def __getitem__(self, key: str) -> Any:
        return getattr(self, key)

    def _require(self, *keys: str) -> None:
        choice = f'{self._selector} = "{self[self._selector]}"'
        if missing := [key for key in keys if self[key] is None]:
            raise InputError(*(Problem(key, f"{choice} needs this key; add it") for key in missing))

    @classmethod
    def _explain(cls, detail: ErrorDetails, keys: dict[str, Any]) -> Iterator[Problem]:
        path = _key_path(detail["loc"], keys)
        cause = detail.get("ctx", {}).get("error")
        value = detail["input"]
        if isinstance(cause, InputError):
            for problem in cause.problems:
                yield problem._replace(key=".".join(filter(None, (path, problem.key))))
        elif cause is not None:
            yield Problem(path, str(cause), value)
        elif detail["type"] == "extra_forbidden":
            shown = None if isinstance(value, dict | list) else value
            yield Problem(path, cls.unknown_key_remedy(path), shown)
        elif detail["type"] == "missing":
            yield Problem(path, _REMEDIES["missing"])
        else:
            plain = detail["msg"].replace("Input should", "must").replace("'", '"')
            remedy = (
                _REMEDIES[detail["type"]].format(key=path) if detail["type"] in _REMEDIES else plain
            )
            yield Problem(path, remedy, value)


def _key_path(location: tuple[int | str, ...], keys: dict[str, Any]) -> str:
    """The key as `--set` spells it: an entry of a list goes by its name, else by its place."""
    match location:
        case (str(table), int(place), *_):
            entries = keys[table]
            entry = entries[place] if isinstance(entries, list | tuple) else None
            name = entry.get("name") if isinstance(entry, dict) else None
            return f"{table}.{name if isinstance(name, str) and name else place + 1}"
        case _:
            return ".".join(map(str, location))
