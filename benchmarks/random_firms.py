"""Seeded random firms, for the studies here and for the tests."""

import math
from typing import Any

import numpy as np

import debenture
from debenture.pricing.resolve import resolve

Tables = dict[str, Any]


def random_rates(rng: np.random.Generator) -> Tables:
    rate = rng.uniform(-0.01, 0.1)
    if rng.random() < 0.5:
        return {"rate": rate}
    return {
        "model": "vasicek",
        "rate": rate,
        "mean": rng.uniform(0, 0.1),
        "reversion": rng.choice([0.0, rng.uniform(0.05, 1.0)], p=[0.2, 0.8]),
        "volatility": rng.uniform(0.003, 0.025),
    }


def random_jumps(rng: np.random.Generator) -> Tables:
    laws: list[Tables] = [
        {"mean": rng.uniform(-0.2, 0.05), "volatility": rng.uniform(0.05, 0.4)},
        {"law": "discrete", "sizes": [-rng.uniform(0.05, 0.5), 0.1], "probabilities": [0.4, 0.6]},
        {
            "law": "double-exponential",
            "up_probability": rng.choice([0.0, rng.uniform(0.1, 0.7)], p=[0.2, 0.8]),
            "up_mean": rng.uniform(0.03, 0.2),
            "down_mean": rng.uniform(0.05, 0.4),
        },
    ]
    return {"intensity": math.exp(rng.uniform(-3, 0.7)), **laws[rng.integers(3)]}


def random_square_root_rates(rng: np.random.Generator) -> Tables:
    if rng.random() < 0.4:
        premium = str(rng.choice(["square-root", "affine"]))
        return {
            "model": "regime-switching",
            "preset": "bansal-zhou",
            "regime": int(rng.integers(2)),
            "risk_premium": premium,
        }
    return {
        "model": "cir",
        "rate": rng.uniform(0, 0.08),
        "mean": rng.uniform(0.01, 0.08),
        "reversion": rng.uniform(0.05, 0.8),
        "volatility": rng.uniform(0.03, 0.35),
    }


def random_target(rng: np.random.Generator) -> Tables:
    return {
        "policy": "stationary",
        "reversion": rng.uniform(0.02, 0.5),
        "offset": rng.uniform(0.3, 1.0),
        "rate_sensitivity": rng.uniform(0, 3),
    }


def fortet_firm(rng: np.random.Generator) -> debenture.Firm:
    """With stationary leverage or a constant barrier, which Fortet's equation covers."""
    is_stationary, maturity = rng.random() < 0.7, rng.uniform(0.5, 12)
    coupon = {"coupon": rng.uniform(0.02, 0.08), "frequency": [1, 2, "continuous"][rng.integers(3)]}
    debts = [{"name": "senior", "face": rng.uniform(20, 70), "maturity": maturity, **coupon}]
    if rng.random() < 0.4:
        later = maturity * (rng.uniform(0.3, 1) if is_stationary else 1)
        debts.append(
            {"name": "junior", "face": rng.uniform(5, 25), "maturity": later, "seniority": 2}
        )
    rates = random_rates(rng)
    while not is_stationary and "model" not in rates:
        rates = random_rates(rng)
    return debenture.Firm(
        rates=rates,
        assets={
            "value": 100,
            "volatility": rng.uniform(0.1, 0.4),
            "payout": rng.uniform(0, 0.05),
            "rate_correlation": rng.uniform(-0.6, 0.6),
        },
        debt=debts,
        leverage=random_target(rng) if is_stationary else {},
        default={
            "rule": "covenant",
            "debt_cover": rng.choice([1.0, rng.uniform(0.6, 1)]),
            "at_maturity": False,
        },
        recovery=random_recovery(rng),
    )


def double_exponential_firm(rng: np.random.Generator) -> debenture.Firm:
    """With jumps through a barrier, which Laplace inversion covers."""
    jumps = random_jumps(rng)
    while jumps.get("law") != "double-exponential":
        jumps = random_jumps(rng)
    return debenture.Firm(
        rates={"rate": rng.uniform(0, 0.08)},
        assets={"value": 100, "volatility": rng.uniform(0.08, 0.35), "jumps": jumps},
        debt=[
            {
                "name": "senior",
                "face": rng.uniform(10, 90),
                "maturity": math.exp(rng.uniform(-2, 2)),
            }
        ],
        default={"rule": "covenant"},
        recovery=random_recovery(rng),
    )


def random_option(rng: np.random.Generator, name: str, maturity: float) -> Tables:
    return {
        "name": name,
        "kind": str(rng.choice(["call", "put"])),
        "strike": rng.uniform(80, 120),
        "maturity": maturity,
        "underlying": {
            "price": 100,
            "volatility": rng.uniform(0.15, 0.4),
            "dividend": rng.choice([0.0, 0.02]),
            "asset_correlation": rng.uniform(-0.5, 0.5),
            "rate_correlation": rng.uniform(-0.4, 0.4),
        },
    }


def random_recovery(rng: np.random.Generator) -> Tables:
    rule = str(rng.choice(["assets", "assets", "face", "treasury"]))
    if rule != "assets":
        return {"rule": rule, "rate": rng.uniform(0.1, 0.7)}
    return {key: rng.choice([1.0, rng.uniform(0.4, 1)]) for key in ("debt", "option")}


def closed_form_firm(rng: np.random.Generator, distance: tuple[float, float]) -> debenture.Firm:
    """Of any family that has a closed form, about `distance` deviations from default."""
    family = rng.choice(["maturity", "covenant", "option"], p=[0.35, 0.5, 0.15])
    rates, recovery = random_rates(rng), random_recovery(rng)
    maturity = math.exp(rng.uniform(math.log(0.5), math.log(10)))
    volatility = math.exp(rng.uniform(math.log(0.05), math.log(0.45)))
    payout = rng.choice([0.0, rng.uniform(0, 0.05)])
    deviations = rng.uniform(*distance)
    firm: Tables = {
        "rates": rates,
        "assets": {
            "value": 100,
            "volatility": volatility,
            "payout": payout,
            "rate_correlation": rng.uniform(-0.5, 0.5),
        },
        "recovery": recovery,
    }
    if family == "option":
        quantity = math.exp(1.3 - 0.65 * deviations) / math.sqrt(maturity)
        return debenture.Firm(
            **firm, option=[random_option(rng, "option", maturity) | {"quantity": quantity}]
        )

    is_flat, drift = "model" not in rates, (payout + volatility**2 / 2) * maturity
    owed = 100 * math.exp(-deviations * volatility * math.sqrt(maturity) - drift * (deviations > 2))
    shape: Tables = {"maturity": maturity}
    if rng.random() < 0.2:
        shape, firm["horizon"] = {}, maturity
    elif rng.random() < 0.3 and (is_flat or family == "maturity"):
        shape |= {
            "coupon": rng.uniform(0.01, 0.08),
            "frequency": [1, 2, "continuous"][rng.integers(3)],
        }
    if family == "covenant":
        on_face = is_flat and rng.random() < 0.5 and owed * math.exp(rates["rate"] * maturity) < 99
        firm["default"] = {
            "rule": "covenant",
            "debt_cover": rng.choice([1.0, rng.uniform(0.5, 1)]),
            "debt_basis": "face" if on_face else "present-value",
        }
        if not is_flat and shape and recovery.get("rule") == "face":
            recovery["rule"] = "treasury"
    senior = rng.choice([1.0, rng.uniform(0.5, 0.95)], p=[0.7, 0.3])
    debts = [{"name": "senior", "present_value": owed * senior, **shape}]
    if senior < 1:
        debts.append(
            {"name": "junior", "present_value": owed * (1 - senior), "seniority": 2, **shape}
        )
    drawn = debenture.Firm(**firm, debt=debts)
    return drawn if resolve(drawn).firm.barrier() < 100 else closed_form_firm(rng, distance)


def any_firm(rng: np.random.Generator) -> debenture.Firm:
    """From all the parts at once, and so seldom with a closed form."""
    debts, options = [], []
    shares = rng.dirichlet(np.ones(rng.integers(1, 4))) * rng.uniform(25, 60)
    for place, share in enumerate(shares):
        debt: Tables = {
            "name": f"debt{place}",
            "present_value": share,
            "seniority": int(rng.integers(1, 3)),
        }
        if rng.random() < 0.8:
            debt["maturity"] = rng.choice([1.0, 3.0, rng.uniform(0.3, 6)])
            if rng.random() < 0.5:
                debt["coupon"] = rng.uniform(0.01, 0.08)
                debt["frequency"] = [1, 2, "continuous"][rng.integers(3)]
                debt["coupons_from"] = str(rng.choice(["equity", "assets"]))
        debts.append(debt)
    for place in range(rng.integers(0, 3)):
        option = random_option(rng, f"option{place}", rng.choice([1.0, rng.uniform(0.2, 4)]))
        option["quantity"] = rng.choice([0.0, rng.uniform(0.1, 0.5)], p=[0.15, 0.85])
        option["seniority"] = int(rng.integers(1, 3))
        if rng.random() < 0.3:
            option["underlying"]["jumps"] = random_jumps(rng)
        options.append(option | {"payoff_from": str(rng.choice(["assets", "equity"]))})

    default: Tables = {
        "debt_basis": str(rng.choice(["face", "present-value"])),
        "at_maturity": bool(rng.random() < 0.85),
    }
    recovery = random_recovery(rng)
    if rng.random() < 0.75:
        default |= {
            "rule": "covenant",
            "monitoring": ["continuous", "continuous", 4, 12][rng.integers(4)],
        }
        if rng.random() < 0.15:
            default["barrier"] = rng.uniform(30, 70)
        else:
            default["debt_cover"], default["option_cover"] = (
                rng.uniform(0.4, 0.9),
                rng.uniform(0, 1),
            )
            default["option_basis"] = str(rng.choice(["market", "initial", "lesser"]))
            if "rule" not in recovery:
                recovery["split"] = str(rng.choice(["claims", "barrier"]))
        if "rule" not in recovery and rng.random() < 0.2:
            recovery["basis"] = "barrier"
    return debenture.Firm(
        tax_rate=rng.choice([0.0, 0.3]),
        horizon=rng.uniform(0.5, 3),
        rates=random_rates(rng) if rng.random() < 0.6 else random_square_root_rates(rng),
        leverage=random_target(rng) if rng.random() < 0.35 else {},
        assets={
            "jumps": random_jumps(rng) if rng.random() < 0.35 else None,
            "value": 100,
            "volatility": rng.uniform(0.12, 0.4),
            "payout": rng.choice([0.0, 0.03]),
            "rate_correlation": rng.uniform(-0.4, 0.4),
        },
        debt=debts,
        option=options,
        default=default,
        recovery=recovery,
    )


def cev_or_rolled_firm(rng: np.random.Generator) -> debenture.Firm:
    """Any firm, given CEV assets or rolled-over debt or both."""
    firm = any_firm(rng).to_dict()
    assets, default = firm["assets"], firm["default"]
    is_rolled = rng.random() < 0.5
    if not is_rolled or rng.random() < 0.6:
        spans = [(-6, -2), (-2, 0), (-0.01, 0.01), (0, 2)]
        assets["elasticity"] = rng.uniform(*spans[rng.choice(4, p=[0.25, 0.4, 0.05, 0.3])])
        assets["reference_value"] = rng.choice([100.0, rng.uniform(85, 110)])
        assets["payout"] = rng.choice([0.0, rng.uniform(0, 0.1)])
        if assets.get("jumps"):
            assets["jumps"]["moves_volatility"] = bool(rng.random() < 0.5)
    if not is_rolled:
        return debenture.Firm(**firm)

    assets["payout"] = rng.uniform(0.03, 0.08)
    firm["leverage"] = {
        "policy": "rolled",
        "retirement": str(rng.choice(["exponential", "straight-line"])),
        "tax_shield": str(rng.choice(["always", "covered"])),
    }
    for debt in firm["debt"]:
        debt["face"], debt["coupon"] = debt.pop("present_value"), rng.uniform(0.03, 0.08)
        debt["frequency"], debt["coupons_from"] = "continuous", "equity"
    rates = firm["rates"]
    if rates.get("model") == "vasicek":
        rates |= {"mean": rng.uniform(0.04, 0.1), "reversion": rng.uniform(0.2, 1.0)}
    elif rates.get("model", "flat") == "flat":
        rates["rate"] = rng.uniform(0.02, 0.1)
        if rng.random() < 0.5:
            firm["option"] = []
            firm["default"] = {"rule": "endogenous", "monitoring": default.get("monitoring", 2)}
    return debenture.Firm(**firm)


def with_risk_prices(rng: np.random.Generator, firm: debenture.Firm) -> debenture.Firm:
    """Ready for real-world probabilities. Regimes have their factors' prices already."""
    tables = firm.to_dict()
    tables["assets"] = tables.get("assets", {}) | {"risk_premium": rng.uniform(0, 0.05)}
    if firm.rates.model in ("vasicek", "cir"):
        highest = 0.9 * (firm.rates.reversion or 0.0) if firm.rates.model == "cir" else 0.6
        tables["rates"]["risk_price"] = rng.uniform(-0.6, highest)
    return debenture.Firm(**tables)


def on_random_curve(firm: debenture.Firm, rng: np.random.Generator) -> debenture.Firm:
    """The firm with a ragged curve for its rates, known or with Vasicek's rate fitted to it."""
    maturities = np.sort(rng.uniform(0.05, 12, 5))
    forwards = np.append(rng.uniform(-0.01, 0.1, 4), rng.uniform(0.04, 0.1))
    zero_rates = np.cumsum(forwards * np.diff(maturities, prepend=0.0)) / maturities
    rates: Tables = {
        "curve": {"maturities": maturities.tolist(), "zero_rates": zero_rates.tolist()}
    }
    if rng.random() < 0.5:
        rates |= {
            "model": "vasicek",
            "reversion": rng.uniform(0.1, 1.0),
            "volatility": rng.uniform(0.003, 0.025),
        }
    return debenture.Firm(**firm.to_dict() | {"rates": rates})


def with_timed_parts(
    rng: np.random.Generator, drawn: debenture.Firm, grace_share: float = 0.8
) -> debenture.Firm:
    """Given a grace period, growing debt or dividends on dates, where it can have them."""
    firm = drawn.to_dict()
    assets, default = firm["assets"], firm.get("default", {})
    if drawn.default.rule == "endogenous":
        return drawn
    if drawn.leverage.policy == "fixed" and rng.random() < 0.6:
        firm["leverage"] = {"policy": "growing", "growth": rng.uniform(-0.03, 0.08)}
    if rng.random() < 0.4:
        assets["payout"] = drawn.assets.payout or rng.uniform(0.01, 0.06)
        assets["payout_frequency"] = int(rng.choice([1, 2, 4]))
    if drawn.default.rule == "covenant" and rng.random() < grace_share:
        period = rng.choice([0.5, 1.0, math.exp(rng.uniform(-3, 0.7))], p=[0.15, 0.15, 0.7])
        default["grace_period"] = period
        default["grace_used"] = period * rng.choice([0.0, rng.uniform(0, 0.8)], p=[0.7, 0.3])
        default["grace_clock"] = str(rng.choice(["cumulative", "consecutive"]))
        if rng.random() < 0.3 and (barrier := resolve(debenture.Firm(**firm)).firm.barrier()):
            assets["value"] = barrier * rng.uniform(0.8, 1.05)
    return debenture.Firm(**firm)


def timed_firm(rng: np.random.Generator) -> debenture.Firm:
    """From all the parts at once, with those that keep a clock of their own."""
    return with_timed_parts(rng, cev_or_rolled_firm(rng) if rng.random() < 0.3 else any_firm(rng))


def cir_grace_firm(rng: np.random.Generator) -> debenture.Firm:
    """With a grace period and CIR rates, which the grid covers."""
    maturity, face = rng.choice([4.0, rng.uniform(1, 10)]), rng.uniform(35, 85)
    senior = {"name": "senior", "face": face, "maturity": maturity}
    debts = [senior]
    if rng.random() < 0.7:
        senior["coupon"], senior["frequency"] = rng.uniform(0.03, 0.09), int(rng.choice([1, 2]))
        senior["coupons_from"] = str(rng.choice(["equity", "assets"], p=[0.7, 0.3]))
    if rng.random() < 0.4:
        senior["face"], due = 0.7 * face, maturity * rng.choice([1.0, 0.5])
        debts.append({"name": "junior", "face": 0.3 * face, "maturity": due, "seniority": 2})
    firm = debenture.Firm(
        rates={
            "model": "cir",
            "rate": rng.uniform(0.01, 0.1),
            "mean": rng.uniform(0.03, 0.12),
            "reversion": rng.uniform(0.1, 0.6),
            "volatility": rng.uniform(0.03, 0.15),
        },
        assets={
            "value": 100,
            "volatility": rng.uniform(0.15, 0.45),
            "payout": rng.uniform(0, 0.07),
            "rate_correlation": rng.uniform(-0.5, 0.5),
            "elasticity": rng.choice([0.0, rng.uniform(-1, 0.5)], p=[0.8, 0.2]),
        },
        debt=debts,
        default={
            "rule": "covenant",
            "monitoring": ["continuous", 4, 12][rng.choice(3, p=[0.8, 0.1, 0.1])],
            "debt_basis": str(rng.choice(["face", "present-value"], p=[0.8, 0.2])),
            "debt_cover": rng.choice([1.0, rng.uniform(0.7, 1)]),
        },
        recovery=random_recovery(rng),
    )
    return with_timed_parts(rng, firm, grace_share=1.0)


def random_intensity(rng: np.random.Generator) -> Tables:
    """With each of its parts or without."""
    level, reversion = math.exp(rng.uniform(-5.5, -2.5)), rng.uniform(0.2, 2)
    moving = {"reversion": reversion, "drift": reversion * rng.uniform(0.01, 0.05)}
    signal = {
        "level": rng.uniform(-0.3, 0.2),
        "decay": rng.uniform(0.5, 4),
        "volatility": rng.uniform(0.1, 0.4),
        "rate_correlation": rng.uniform(-0.8, 0.8),
    }
    parts: list[Tables] = [
        {"hazard": [level, *rng.uniform(0, 0.05, 2)], "times": [rng.uniform(0.1, 1), 2.0]},
        moving | {"volatility": rng.uniform(0.05, 0.4)},
        moving | {"signal": signal, "signal_loading": rng.uniform(-0.2, 0)},
        moving | {"rate_loading": rng.uniform(-0.1, 0.3), "rate_shock": rng.uniform(-0.01, 0.01)},
        moving | {"equity_shock": rng.uniform(-0.02, 0.01)},
        {"counterparties": [{"hazard": rng.uniform(0.01, 0.3), "jump": rng.uniform(-0.01, 0.1)}]},
        {"floored": True},
    ]
    intensity: Tables = {"hazard": level}
    for part in parts:
        intensity |= part if rng.random() < 0.4 else {}
    return intensity


def surprised_firm(rng: np.random.Generator) -> debenture.Firm:
    """From all the parts at once, an intensity among them."""
    drawn = timed_firm(rng) if rng.random() < 0.5 else any_firm(rng)
    if drawn.default.rule == "endogenous":  # that barrier is solved only beside a constant hazard
        return surprised_firm(rng)
    return with_intensity(rng, on_random_curve(drawn, rng) if rng.random() < 0.15 else drawn)


def with_intensity(rng: np.random.Generator, drawn: debenture.Firm) -> debenture.Firm:
    """Beside its rule of default, or in its place."""
    firm = drawn.to_dict()
    if rng.random() < 0.25:
        firm["default"], firm["recovery"] = {"rule": "intensity"}, random_recovery(rng)
    if rng.random() < 0.15:
        firm["recovery"] = {"rule": "market", "rate": rng.uniform(0.1, 0.7)}
    firm["default"] = firm.get("default", {}) | {"intensity": random_intensity(rng)}
    return debenture.Firm(**firm)
