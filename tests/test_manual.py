"""Every snippet and command in the manual runs, and prints what the manual shows."""

import re
import shlex
from pathlib import Path

import pytest

import debenture
from debenture.cli import main
from debenture.model.part import Part
from tests import manual_files

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = [
    pytest.param(*block, id=f"{page.name}-{number}")
    for page in PAGES
    for number, block in enumerate(
        re.findall(r"```(python|toml|console)\n(.*?)```", page.read_text("utf-8"), re.S)
    )
]


@pytest.mark.parametrize(("language", "text"), BLOCKS)
def test_a_block_runs(language, text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if language == "python":
        exec(text, {})
        assert capsys.readouterr().out
    elif language == "toml":
        Path("firm.toml").write_text(text)
        assert debenture.price("firm.toml").complete
    else:
        manual_files.write_all(tmp_path)
        for command, *shown in (part.splitlines() for part in text.split("$ debenture ")[1:]):
            assert main(shlex.split(command)) == 0
            printed = [line.split() for line in capsys.readouterr().out.splitlines()]
            assert [line for line in shown if line.split() not in printed] == []


def test_every_key_is_in_the_manual():
    page = (ROOT / "docs" / "firm-file.md").read_text("utf-8")
    public = (getattr(debenture, name) for name in debenture.__all__)
    keys = {
        key
        for part in public
        if isinstance(part, type) and issubclass(part, Part)
        for key in part.model_fields
    }
    assert [key for key in keys if not re.search(rf"[`.\[]{key}[`\]]|`{key}\.", page)] == []


def test_no_command_stands_outside_the_blocks_that_are_run():
    for page in PAGES:
        assert re.findall(r"^ *debenture .*", page.read_text("utf-8"), re.M) == []
