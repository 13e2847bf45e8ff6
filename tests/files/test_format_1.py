"""Files as version 0.1.0 wrote them, by the lines of `commands.txt`. None is ever written again."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import pytest

import debenture
from debenture.cli import main
from tests.helpers import quietly

STORED = Path(__file__).parent / "format-1"
FIRMS = sorted([*STORED.glob("*.json"), *STORED.glob("firms/*"), *STORED.glob("fits/*")])
# Each ends with the file that it wrote.
COMMANDS = [line.split() for line in (STORED / "commands.txt").read_text().splitlines()]


def name_of(path):
    return path.relative_to(STORED).as_posix()


def read(path):
    text = path.read_text("utf-8")
    if path.suffix == ".csv":
        return list(csv.DictReader(text.splitlines()))
    return tomllib.loads(text) if path.suffix == ".toml" else json.loads(text)


def leaves(value, place=()):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*place, key))
    else:
        yield place, value


def fields(value):
    """The dotted names in it, whichever entry of a list holds them."""
    if isinstance(value, list):
        return set().union(*map(fields, value))
    if not isinstance(value, dict):
        return set()
    return {*value, *(f"{key}.{name}" for key, inner in value.items() for name in fields(inner))}


@pytest.mark.parametrize("path", FIRMS, ids=name_of)
def test_a_stored_firm_or_fit_opens_whole(path, tmp_path):
    stored, firm = read(path), debenture.load(path)
    tables = stored["firm"] if "observations" in stored else stored
    assert dict(leaves(firm.to_dict())).items() >= dict(leaves(tables)).items()
    debenture.save(firm, tmp_path / "again.toml")
    assert debenture.load(tmp_path / "again.toml") == firm


@pytest.mark.parametrize("name", ["cds.toml", "cds.json"])
def test_a_stored_fit_gives_its_quotes_back(name):
    points = quietly(debenture.credit_curve, STORED / "fits" / name, [1, 3, 5, 10]).points
    assert [point.cds_bp for point in points] == pytest.approx([30, 90, 150, 220])


def test_a_stored_screen_can_be_screened_again_with_every_column_kept():
    path = STORED / "results" / "screen.csv"
    rows = quietly(debenture.screen, path, column={"equity": "equity"})
    assert rows["firm"].to_list() == ["Alpha", "Beta", "Gamma"]
    assert rows["status"].to_list() == [row["status"] for row in read(path)]
    assert rows.width > len(read(path)[0])


@pytest.mark.parametrize(
    "words", [words for words in COMMANDS if words[0] != "example"], ids=lambda words: words[-1]
)
def test_a_result_still_has_every_stored_field(words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "copy"))
    *command, sign, name = words
    Path(name).unlink()
    assert main(command if sign == ">" else words) in (0, 1)
    if sign == ">":
        Path(name).write_text(capsys.readouterr().out, "utf-8")
    stored = fields(read(STORED / name))
    assert stored
    assert sorted(stored - fields(read(Path(name)))) == []
