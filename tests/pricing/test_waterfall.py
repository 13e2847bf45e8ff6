import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from debenture import Default, Recovery
from debenture.pricing.default.barrier import set_barrier
from debenture.pricing.default.terms import DUE, OUTSTANDING, Terms, estate_dtype, stake_dtype
from debenture.pricing.default.waterfall import pay_out

BOND, CALL = False, True


def payments(assets, claims, default=None, option_status=OUTSTANDING, **recovery):
    """Each of `claims` is a kind, an amount owed and a seniority; a unit of it claims 1."""
    estate, stakes = np.zeros(1, estate_dtype(1))[0], np.zeros(len(claims), stake_dtype(1))
    estate["count"], estate["assets"], estate["cash"] = 1, assets, 1.0
    stakes["is_derivative"], stakes["owed"], stakes["seniority"] = zip(*claims, strict=True)
    stakes["is_bond"] = 1 - stakes["is_derivative"]
    stakes["worth"], stakes["premium"] = 1.0, 0.5
    stakes["status"] = np.where(stakes["is_derivative"], option_status, OUTSTANDING)
    terms = Terms.of(Default(**default or {}), Recovery(**recovery))
    stakes["fraction"] = np.where(
        stakes["is_derivative"], terms.option_fraction, terms.debt_fraction
    )
    set_barrier(terms, estate, stakes)
    pay_out(terms, estate, stakes)
    return [*(stakes["paid"][:, 0] * [owed or 1 for _, owed, _ in claims]), estate["surplus"][0]]


def test_assets_go_down_the_seniorities_and_pro_rata_within_each():
    claims = [(BOND, 30, 2), (BOND, 40, 1), (CALL, 10, 2), (BOND, 5, 7)]
    assert payments(60, claims) == pytest.approx([15, 40, 5, 0, 0])
    assert payments(100, claims) == pytest.approx([30, 40, 10, 5, 15])


def test_a_share_is_capped_at_what_pays_the_claim_after_costs():
    assert payments(60, [(BOND, 40, 1), (BOND, 40, 2)], debt=0.8) == pytest.approx([40, 8, 0])
    # The option is made whole with 10; the bond takes the other 55, and keeps half.
    assert payments(65, [(BOND, 40, 1), (CALL, 10, 1)], debt=0.5) == pytest.approx([27.5, 10, 0])


def test_a_claim_that_is_not_owed_gets_its_seniority_s_rate():
    assert payments(20, [(BOND, 40, 2), (BOND, 0, 2), (BOND, 0, 1), (BOND, 0, 3)]) == pytest.approx(
        [20, 0.5, 1, 0, 0]
    )


def test_the_barrier_split_is_uncapped_and_takes_the_payoff_at_expiry():
    claims, covenant = (
        [(BOND, 40, 1), (CALL, 20, 2)],
        {"rule": "covenant", "debt_cover": 0.5, "option_basis": "initial"},
    )
    assert payments(90, claims, covenant, split="barrier", debt=0.9) == pytest.approx([54, 30, 0])
    assert payments(90, claims, covenant, DUE, split="barrier") == pytest.approx([45, 45, 0])


def test_with_a_barrier_of_zero_the_claim_that_is_due_takes_all():
    claims = [(BOND, 40, 1), (CALL, 20, 1)]
    assert payments(10, claims, None, DUE, split="barrier") == pytest.approx([0, 10, 0])
    assert payments(10, claims, split="barrier") == pytest.approx([10, 0, 0])


def test_recovery_on_the_barrier_ignores_the_overshoot():
    covenant = {"rule": "covenant", "barrier": 30}
    assert payments(20, [(BOND, 40, 1)], covenant, basis="barrier", debt=0.5) == pytest.approx(
        [15, 0]
    )


@given(
    st.floats(0.01, 300),
    st.lists(
        st.tuples(st.sampled_from([BOND, CALL]), st.floats(0.1, 50), st.integers(1, 3)),
        min_size=1,
        max_size=5,
    ),
    st.floats(0.05, 1),
    st.floats(0.05, 1),
)
def test_shares_add_up_to_the_assets_and_nobody_is_overpaid(assets, claims, debt, option):
    *paid, surplus = payments(assets, claims, debt=debt, option=option)
    shares = [
        p / (debt if kind == BOND else option) for p, (kind, _, _) in zip(paid, claims, strict=True)
    ]
    assert sum(shares) + surplus == pytest.approx(assets)
    unpaid = [
        rank for p, (_, owed, rank) in zip(paid, claims, strict=True) if p < owed * (1 - 1e-12)
    ]
    for amount, (_, owed, rank) in zip(paid, claims, strict=True):
        assert amount <= (owed if rank <= min(unpaid, default=9) else 0)
