"""A user's own scorecard, on disk."""

from pathlib import Path

from debenture.errors import refuse
from debenture.files.disk import FilePath, decode
from debenture.scoring.default_model import DefaultModel
from debenture.scoring.scorecard import read_scorecard


def load_scorecard(path: FilePath) -> DefaultModel:
    try:
        data = Path(path).expanduser().read_bytes()
    except OSError as error:
        remedy = f"cannot be read ({error.strerror}); check the path"
        raise refuse("scorecard", str(path), remedy) from None
    return read_scorecard(decode(data, str(path)), Path(path).name)
