"""Compiled code that advances a block of paths: a small kernel for each part of the firm.

Every loop over lanes is free of branches and of calls, so that LLVM vectorises it. Only the
packing of the paths that default, or that take shorter strides, goes lane by lane.
"""

from pathlib import Path

_PACKAGE = Path(__file__).parents[3]

# A change to any of these compiles the kernels again.
SOURCES = [
    path
    for pattern in (
        "market/schedule.py",
        *("numerics/*.py", "pricing/default/*.py", "pricing/legs.py", "pricing/*/option_values.py"),
        *("engines/*/kernels/*.py", "engines/*/layout.py", "engines/*/tables.py"),
    )
    for path in _PACKAGE.glob(pattern)
]
