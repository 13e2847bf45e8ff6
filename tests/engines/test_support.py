"""An engine values what it declares, and nothing else."""

from dataclasses import dataclass

import pytest

import debenture
from benchmarks.engine_coverage import PARTS, RULES, asked, subject
from debenture.engines.choice import ENGINES, choose_engine
from debenture.engines.monte_carlo import MonteCarlo
from debenture.engines.support import Part, parts_of
from debenture.pricing.instruments.claim import Claim
from tests.helpers import disagreements, quietly


@dataclass(frozen=True)
class Warrant(Claim):
    label = "a warrant"

    def principal(self, rates):
        return 1.0


@pytest.mark.parametrize("rule", RULES)
def test_every_engine_refuses_an_instrument_that_it_does_not_know(rule):
    query = asked(RULES[rule])
    query = query.with_claims([*query.claims, Warrant("warrant", 2.0, owed=1.0)])
    assert {engine.obstacle(query) for engine in ENGINES} == {"a warrant"}
    with pytest.raises(debenture.InputError, match="does not cover a warrant; no engine does"):
        choose_engine(query)


def test_a_refusal_names_the_engines_that_would_do():
    with pytest.raises(debenture.InputError, match=r'CIR rates; use "auto" or "finite-diff'):
        choose_engine(asked(PARTS["CIR rates"]), "closed-form")


def test_the_table_of_engines_shows_every_part_and_instrument():
    queries = [asked(rule | part) for rule in RULES.values() for part in PARTS.values()]
    assert {part for query in queries for part in parts_of(query)} == set(Part)
    assert {type(c) for query in queries for c in query.claims} == MonteCarlo.support.instruments


@pytest.mark.parametrize(
    "changes",
    [*(RULES["covenant"] | part for part in PARTS.values()), *RULES.values()],
    ids=[*PARTS, *RULES],
)
def test_every_part_gets_the_same_answer_from_two_engines(changes):
    result = quietly(debenture.credit_curve, subject(changes), [5], verify=True, tolerance=10)
    assert result.points[0].default_probability > 0.01
    assert not disagreements(result)
