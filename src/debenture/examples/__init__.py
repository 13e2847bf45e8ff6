"""Firm files to start from."""

import difflib
from importlib.resources import files

from debenture.errors import refuse


def example_names() -> list[str]:
    found = (entry.name for entry in files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))


def example_text(name: str) -> str:
    names = example_names()
    if name not in names:
        nearest = difflib.get_close_matches(str(name), names, n=1)
        hint = f'did you mean "{nearest[0]}"?' if nearest else f"choose from {', '.join(names)}"
        raise refuse("example", name, f"there is no such example; {hint}")
    return (files(__name__) / f"{name}.toml").read_text(encoding="utf-8")
