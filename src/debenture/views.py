"""How a result draws and shows itself. The package fills this in, from a layer above results."""

from collections.abc import Callable
from typing import Any

views: dict[str, Callable[[Any], Any]] = {}
