"""The exact law of default after a grace period: against tables, other methods and its limits."""

import pytest

import debenture
from benchmarks import published
from tests.helpers import quietly

YU = published.FOLDER / "yu-2003.csv"
CLOCKS = ("cumulative", "consecutive")


@pytest.mark.skipif(not YU.exists(), reason="the recomputed tables are not here")
def test_every_constant_rate_row_of_yus_table():
    rows = [row for row in published.read(YU) if row["rates"] == "constant" and row["window"]]
    assert len(rows) > 250
    for row in rows:
        maturity, half = float(row["maturity"]), row["note"].split()[0]
        ranks = {"senior": 1, "junior": 2} if half in ("senior", "junior") else {"whole": 1}
        firm = debenture.Firm(
            rates={"rate": float(row["r0"])},
            assets={
                "value": 100 * len(ranks) / float(row["leverage"]),
                "volatility": float(row["sigma_v"]),
                "payout": float(row["payout"]),
            },
            debt=[
                {"name": n, "face": 100, "maturity": maturity, "coupon": 0.08162, "seniority": s}
                for n, s in ranks.items()
            ],
            leverage={"policy": "growing", "growth": float(row["growth"])},
            default={
                "rule": "covenant",
                "grace_period": float(row["window"]),
                "grace_clock": half if half in CLOCKS else "cumulative",
                "at_maturity": row["quantity"] != "liquidation_probability",
            },
        )
        bond = quietly(debenture.price, firm, engine="transform").claims[
            half if half in ranks else "whole"
        ]
        ours = {
            "default_put": bond.default_put,
            "spread_bp": bond.put_spread_bp,
            "cashflow_spread_bp": bond.spread_bp,
            "liquidation_probability": bond.default_probability,
        }[row["quantity"]]
        assert ours == pytest.approx(
            float(row["recomputed"]), abs=2 * float(row["recomputed_se"])
        ), row
