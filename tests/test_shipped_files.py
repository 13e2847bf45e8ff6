"""What is generated from the code is up to date, and what is drawn at random is sound."""

import json
from importlib.resources import files

import jsonschema
import pytest

import debenture
from benchmarks import bond_combinations, combinations, engine_coverage, identities
from debenture.cli import main
from debenture.examples import example_names


def test_the_schema_is_current_and_tells_good_files_from_bad(capsys):
    assert main(["schema"]) == 0
    text = capsys.readouterr().out
    assert text == (files("debenture") / "firm.schema.json").read_text("utf-8")
    validator = jsonschema.Draft202012Validator(json.loads(text))
    for name in example_names():
        validator.validate(debenture.example(name).to_dict())
    assert validator.is_valid({"rates": {"rate": "4%"}})
    assert not validator.is_valid({"rates": {"rate": 0.04}, "assets": {"volatilty": 0.2}})


def test_the_table_of_engines_is_current():
    assert engine_coverage.table() in engine_coverage.PAGE.read_text("utf-8")


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_shell_completion_knows_the_commands(shell, capsys):
    assert main(["completion", shell]) == 0
    assert "optimize" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_firm_from_all_the_parts_has_no_fault(seed):
    if combinations.is_slow(seed):
        pytest.skip("rolled-over debt that must be simulated takes a minute")
    assert list(combinations.faults(seed)) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 6, 7, 10])  # among the quickest
def test_a_bond_with_terms_on_such_a_firm_has_no_fault(seed):
    assert list(bond_combinations.faults(seed)) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_every_command_sees_one_default_probability(seed):
    assert list(identities.faults(seed)) == []
