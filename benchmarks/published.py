"""The papers' tables with their recomputed values, which are not part of the project.

They are looked for in the folder DEBENTURE_PUBLISHED, or else in ../shared/published.
"""

import csv
import os
from pathlib import Path

FOLDER = Path(
    os.environ.get("DEBENTURE_PUBLISHED", Path(__file__).parents[2] / "shared" / "published")
)

Row = dict[str, str]


def read(path: Path) -> list[Row]:
    if not path.exists():
        raise SystemExit(f"There is no {path}: set DEBENTURE_PUBLISHED to the folder of the tables")
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
