"""Huang and Yildirim's Tables 4 and 5, reached through inputs alone.

The tables were not made with the printed parameters. `as_computed` holds what was used instead.
"""

import math
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from scipy.special import ndtr

import debenture
from benchmarks.published import FOLDER, Row, read
from benchmarks.timing import report
from debenture.claims.rates.vasicek import Vasicek
from debenture.model.rates import BANSAL_ZHOU_FACTORS

TABLES = FOLDER / "huang-yildirim-2007.csv"
MATCH, MISPRINT, PAPER_DIFFERS, UNEXPLAINED = (
    "matches the paper",
    "is the misprinted call formula",
    "differs from the paper, as the paper's own scheme does",
    "differs, unexplained",
)


def as_computed(
    model: str, leverage: float, strike: float, calls: int, maturity: float
) -> dict[str, Any]:
    changes: dict[str, Any] = {
        "debt.bond.face": 100 * leverage,
        "debt.bond.maturity": maturity,
        "debt.bond.coupon": 1.5,  # 0.75 each half year on a face of 1
        "option.call.strike": strike,
        "option.call.quantity": calls,
        "recovery.option": calls,  # a call that is not owed recovers nothing
        "default.monitoring": 52,
        # The three correlations stand in one another's places.
        "assets.rate_correlation": 0.3,
        "option.call.underlying.asset_correlation": -0.4,
        "option.call.underlying.rate_correlation": -0.25,
    }
    if model == "Jump":
        return changes | {"assets.jumps.compensated": False}
    changes |= {"assets.jumps": None, "option.call.underlying.jumps": None}
    if model == "CDG":
        return changes
    # Monthly estimates are used as yearly ones, and the rate is independent of the rest.
    factors = [factor | {"value": 0.03} for factor in BANSAL_ZHOU_FACTORS]
    return changes | {
        "rates": {"model": "regime-switching", "preset": "bansal-zhou", "factors": factors},
        "leverage.neutral_rate": 0.06,
        "default.monitoring": 12,
        "assets.rate_correlation": 0,
        "option.call.underlying.rate_correlation": 0,
    }


def misprinted_call(strike: float, with_jumps: bool) -> float:
    """Their Appendix A: a bond whose rate reverts to 60%, and the correlation in the drift.

    Its jumps are carved out of the stock's variance, while the simulation adds them on top.
    """
    term, rates = 0.5, Vasicek(0.06, 0.6, 0.1, 0.015)
    forward = 100 * math.exp(-(0.03 - 0.015 * rates.duration(term) * 0.2 * 0.4) * term)
    owed = strike * rates.discount(term)

    def black(variance: float) -> float:
        d = math.log(forward / owed) / math.sqrt(variance) + math.sqrt(variance) / 2
        return forward * ndtr(d) - owed * ndtr(d - math.sqrt(variance))

    if not with_jumps:
        return black(0.04 * term)
    chances = [math.exp(-0.05 * term) * (0.05 * term) ** n / math.factorial(n) for n in range(8)]
    return sum(
        chance * black(0.04 * (0.75 * term + 0.25 * n / 0.05)) for n, chance in enumerate(chances)
    )


class Cell(NamedTuple):
    row: Row
    value: float
    error: float

    def _near(self, value: float, standard_error: float) -> bool:
        """Within three joint standard errors and the rounding, as the recomputation was judged."""
        return abs(self.value - value) <= 3 * math.hypot(self.error / 1.96, standard_error) + 0.005

    @property
    def matches_recomputation(self) -> bool:
        return self._near(float(self.row["recomputed"]), float(self.row["recomputed_se"]))

    @property
    def verdict(self) -> str:
        row, published = self.row, float(self.row["published"])
        if row["quantity"] == "riskless_call":
            wrong = misprinted_call(float(row["strike"]), row["model"] == "Jump")
            return MISPRINT if abs(wrong - published) < 0.0051 else UNEXPLAINED
        if self._near(published, float(row["published_se"])):
            return MATCH
        noise = math.hypot(float(row["published_se"]), float(row["recomputed_se"]))
        as_far = abs(float(row["recomputed"]) - published) > 2 * noise
        return (
            PAPER_DIFFERS if as_far and self._near(float(row["recomputed"]), noise) else UNEXPLAINED
        )


def cells(rows: Iterable[Row], tolerance: float) -> Iterator[Cell]:
    for row in rows:
        inputs = (
            float(row["leverage"]),
            float(row["strike"]),
            int(row["calls_written"]),
            float(row["maturity"]),
        )
        yield Cell(row, *_figures(row["model"], *inputs, tolerance)[row["quantity"]])


@cache
def _figures(*inputs: Any) -> dict[str, tuple[float, float]]:
    with warnings.catch_warnings():  # of the huge coupon, and the negative equity that pays it
        warnings.simplefilter("ignore", debenture.DebentureWarning)
        result = debenture.price(
            "huang-yildirim", set=as_computed(*inputs[:-1]), tolerance=inputs[-1]
        )
    bond, call, whole = result.claims["bond"], result.claims["call"], result.whole_debt
    return {
        "riskless_debt": (whole.default_free, whole.default_free_error),
        "risky_debt": (whole.value, whole.error),
        "riskless_call": (call.default_free, call.default_free_error),
        "vulnerable_call": (call.value, call.error),
        "riskless_coupon_bond": (
            bond.default_free / bond.face,
            bond.default_free_error / bond.face,
        ),
        "risky_coupon_bond": (bond.value / bond.face, bond.error / bond.face),
    }


def main() -> list[bool]:
    print("Huang and Yildirim (2007), Tables 4 and 5")
    found = list(cells(read(TABLES), 10.0))
    for cell in found:
        if cell.verdict in (PAPER_DIFFERS, UNEXPLAINED):
            place, (published, recomputed) = (
                " ".join(list(cell.row.values())[:7]),
                list(cell.row.values())[7:9],
            )
            print(
                f"  {place}: paper {published}, its scheme {recomputed}, ours {cell.value:.4f} "
                f"± {cell.error:.4f}; {cell.verdict}"
            )
    verdicts = Counter(cell.verdict for cell in found)
    for verdict, count in verdicts.most_common():
        print(f"  {count}: {verdict}")
    others = [cell for cell in found if cell.verdict != MISPRINT]
    apart = Counter(
        f"table {c.row['table']} {c.row['quantity']}" for c in others if not c.matches_recomputation
    )
    print(
        f"  against the recomputation, {len(others) - apart.total()} of {len(others)} match; "
        f"not {dict(apart)}"
    )
    return [report("unexplained cells", verdicts[UNEXPLAINED], 0, at_most=True)]
