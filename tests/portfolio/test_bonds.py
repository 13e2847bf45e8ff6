"""`bonds`: its columns against one bond at a time, and tables as people have them."""

import datetime
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import debenture
from debenture import Contract, DebentureWarning, InputError
from debenture.cli import main
from debenture.market.bond_flows import bond_flows
from debenture.market.workouts import Promised
from debenture.model.dated import DAY_COUNTS
from debenture.model.rates import Rates
from debenture.numerics.estimate import Estimate
from debenture.pricing.processes.rates import short_rate

TODAY = datetime.date(2025, 3, 20)
CURVE = {"maturity": [1, 5, 30], "zero rate (%)": [4.3, 4.0, 4.7]}
BOND = {"isin": "US0123456789", "coupon": "7.5%", "maturity": "2032-05-15", "price": 104.2}
HOLDINGS = """Some Bond ETF
Fund Holdings as of,"Mar 20, 2025"
Inception Date,"Jul 22, 2002"
Shares Outstanding,"281,000.00"
Stock,"-"
\xa0
Name,Sector,Asset Class,Market Value,Weight (%),Par Value,CUSIP,Price,Maturity,Coupon (%),Accrual Date
ACME INC,Energy,Fixed Income,"1,000.00",40,"1,000.00",012345678,100.00,"Mar 20, 2030",5.00,"Mar 20, 2020"
USD CASH,Cash and/or Derivatives,Cash,500.00,20,500.00,-,100.00,-,0.00,-
BIG CORP,Banking,Fixed Income,"1,000.00",20,"1,000.00",112345678,99.00,"Jan 15, 2034",5.20,"Jan 15, 2023"
TREASURY NOTE,Treasury,Fixed Income,990.00,20,"1,000.00",91282CAA0,99.00,"Feb 15, 2034",4.00,"Feb 15, 2024"
\xa0
"The content herein is licensed, and so on.
Holdings are subject to change."
"""  # noqa: E501


def one(options=None, **cells):
    table = {key: [cell] for key, cell in (BOND | cells).items()}
    rows = debenture.bonds(pl.DataFrame(table), **{"rate": 0.04, "date": TODAY} | (options or {}))
    return rows.row(0, named=True)


def drawn_bond(rng, at):
    maturity = TODAY + datetime.timedelta(int(rng.integers(12, 200 if at % 5 == 0 else 9000)))
    if at % 3 == 0:  # about a month's end
        maturity = maturity.replace(day=28) + datetime.timedelta(int(rng.integers(4)))
    issue = TODAY - datetime.timedelta(int(rng.integers(1, 400)))
    first = min(issue + datetime.timedelta(int(rng.integers(30, 300))), maturity)
    day_count = DAY_COUNTS[at % len(DAY_COUNTS)]
    days = np.unique(rng.integers(0, (maturity - issue).days, at % 4))
    return {
        "maturity": maturity,
        "coupon": round(rng.uniform(0, 0.09), 4),
        "frequency": int(rng.choice([1, 2, 4, 12])),
        "day_count": day_count,
        "issue": issue,
        "first_coupon": first if at % 2 and day_count != "ACT/ACT" else None,
        "calls": [
            {"date": issue + datetime.timedelta(int(day)), "price": 102 - n}
            for n, day in enumerate(days)
        ],
    }


@pytest.mark.slow
def test_whole_columns_give_what_quantlibs_schedules_give_one_bond():
    rng = np.random.default_rng(1)
    bonds = [drawn_bond(rng, at) for at in range(140)]
    prices = rng.uniform(97, 106, len(bonds))
    table = pl.DataFrame([{k: v for k, v in bond.items() if k != "calls"} for bond in bonds])
    table = table.rename({"issue": "accrual_start"}).with_columns(
        price=prices, id=np.arange(len(bonds))
    )
    calls = pl.DataFrame([{"id": at} | c for at, bond in enumerate(bonds) for c in bond["calls"]])
    options = {"rate": CURVE, "date": TODAY, "calls": calls, "assume_call": "make-whole"}
    rows = debenture.bonds(table, rate_volatility=0, **options)
    points = {"maturities": [1, 5, 30], "zero_rates": [0.043, 0.04, 0.047]}
    curve = short_rate(Rates(curve=points), TODAY)
    for bond, price, row in zip(bonds, prices, rows.to_dicts(), strict=True):
        promised = Promised(bond_flows(Contract(name="a", kind="bond", **bond), TODAY), curve)
        accrued = float(promised.flows.accrued(promised.flows.settlement))
        dirty = Estimate(price / 100 + accrued)
        rate, (workout, worst) = promised.yield_to(promised.maturity, dirty), promised.worst(dirty)
        first = next(iter(promised.calls()), None)
        expected = {
            "accrued_interest": 100 * accrued,
            "bond_yield": rate.value,
            "yield_to_call": first and promised.yield_to(first, dirty).value,
            "yield_to_worst": worst.value,
            "workout_date": TODAY + datetime.timedelta(round(365 * workout.date)),
            "modified_duration": promised.modified_duration(promised.maturity, rate).value,
            "z_spread_bp": 1e4 * promised.z_spread(dirty).value,
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-6), bond


def test_a_funds_file_is_read_as_downloaded(tmp_path, capsys):
    (path := tmp_path / "fund.csv").write_text(HOLDINGS, "utf-8")
    assert main(["bonds", str(path), "--rate", "4%", "--json"]) == 1
    acme, cash, bank, note = json.loads(capsys.readouterr().out)["rows"]
    assert (acme["settlement_date"], acme["CUSIP"]) == ("2025-03-20", "012345678")
    assert acme["bond_yield"] == pytest.approx(0.05)
    assert (acme["status"], acme["oas_bp"], acme["yield_to_worst"]) == ("incomplete", None, None)
    assert "--assume-call" in acme["message"]
    assert (cash["status"], "cash" in cash["message"]) == ("refused", True)
    assert ("bank's" in bank["message"], "bank's" in acme["message"]) == (True, False)
    assert (note["status"], note["accrued_interest"]) == ("ok", pytest.approx(2 * 33 / 181))


def test_a_file_with_no_date_asks_for_one(tmp_path):
    (path := tmp_path / "fund.csv").write_text(HOLDINGS.split("\xa0\n")[1], "utf-8")
    with pytest.raises(InputError, match=r"--date.*does not say what day"):
        debenture.bonds(path, rate=0.04)
    assert debenture.bonds(path, rate=0.04, date=TODAY).height == 4


def test_accrued_interest_shows_a_wrong_date():
    table = {key: [cell] * 5 for key, cell in (BOND | {"accrued": 7.5 * 126 / 360}).items()}
    debenture.bonds(table, rate=0.04, date=TODAY)
    with pytest.warns(DebentureWarning, match="about 7 days after settlement"):
        debenture.bonds(table, rate=0.04, date="2025-03-13")


def test_an_assumption_is_named_and_applies_only_where_terms_are_missing():
    never, par = (one({"assume_call": word}, callable="yes") for word in ("make-whole", "par"))
    assert never["oas_bp"] == pytest.approx(never["z_spread_bp"])
    assert never["yield_to_worst"] == never["bond_yield"]
    assert par["workout_date"] == datetime.date(2032, 3, 15)
    assert par["oas_bp"] < par["z_spread_bp"]
    assert all(row["status"] == "ok" and "Assumed" in row["message"] for row in (never, par))
    bullet = one({"assume_call": "par"}, callable="no")
    assert (bullet["yield_to_call"], bullet["message"], bullet["option_value"]) == (None, "", 0)


def test_the_option_adjusted_measures_are_those_of_price():
    calls = [{"date": "2027-05-15", "price": 103}, {"date": "2029-05-15", "price": 100}]
    terms = {"coupon": 0.075, "maturity": "2032-05-15"}
    for extra in ({}, {"calls": calls}):
        rates = {"model": "vasicek", "curve": [[1, 0.04]], "volatility": 0.01, "reversion": 0.03}
        firm = debenture.Firm(
            date=TODAY,
            rates=rates,
            default={"rule": "intensity", "intensity": {"hazard": 0.04}},
            recovery={"rule": "face", "rate": 0.4},
            contract=[{"name": "a", "kind": "bond", **terms, **extra}],
        )
        alone = debenture.price(firm).contracts["a"]
        schedule = pl.DataFrame(calls).with_columns(cusip=12345678) if extra else None
        row = one({"calls": schedule}, price=alone.clean_price, callable="yes" if extra else "no")
        assert row["oas_bp"] == pytest.approx(alone.oas_bp, abs=0.1)
        for name in ("yield_to_worst", "option_adjusted_duration", "spread_duration"):
            assert row[name] == pytest.approx(getattr(alone, name), rel=2e-3)
        assert row["option_adjusted_convexity"] == pytest.approx(
            alone.option_adjusted_convexity, rel=0.03
        )
        assert (row["option_value"] > 0) == bool(extra)


def test_a_floater_at_par_on_its_reset_has_its_margin():
    floater = {"maturity": "2028-03-20", "price": 100, "frequency": 4, "day_count": "ACT/360"}
    running = (np.exp(0.04 * 92 / 365) - 1) * 360 / 92 + 0.012
    floater |= {"coupon": running, "coupon_type": "FLOATING", "callable": "no"}
    row = one({"settle": TODAY}, margin="120bp", **floater)
    assert row["discount_margin_bp"] == pytest.approx(120, abs=1e-6)
    assert row["oas_bp"] == pytest.approx(120, abs=2)
    assert row["modified_duration"] < 0.3 > row["option_adjusted_duration"]
    assert row["spread_duration"] > 2.5
    assert one(**floater)["message"].startswith("margin:")


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"call_date": "2033-01-01", "call_price": 100}, "US0123456789: calls.1.date"),
        ({"call_date": "2028-01-01", "call_price": 1.02}, "write 102"),
        ({"call_date": "soon", "call_price": 100}, '"soon"'),
        (
            {
                "call_date": "2028-01-01",
                "call_price": 100,
                "put_date": "2028-01-01",
                "put_price": 101,
            },
            "above that day's call",
        ),
        ({"price": 1.02}, "price = 1.02"),
        ({"maturity": "Perpetual"}, "perpetual"),
        ({"maturity": "2024-01-01"}, "matured"),
        ({"maturity": "2025-03-21"}, "repaid by settlement"),
        ({"frequency": 5}, "frequency = 5"),
        ({"day_count": "BUS/252"}, "BUS/252"),
        ({"coupon": "-1%"}, "coupon"),
    ],
)
def test_a_bad_row_keeps_its_place_and_costs_no_other(cells, said):
    sound = BOND | {"callable": "no"}
    table = pd.DataFrame([sound, sound | cells, sound], index=[7, 8, 9])
    rows = debenture.bonds(table, rate=0.04, date=TODAY)
    assert rows["status"].to_dict() == {7: "ok", 8: "refused", 9: "ok"}
    assert said in rows["message"][8]
    assert np.isnan(rows["bond_yield"][8])


def test_a_make_whole_column_is_a_spread_or_a_tick():
    assert [one(make_whole=cell)["status"] for cell in ("25bp", "Y", 1)] == [
        "ok",
        "incomplete",
        "incomplete",
    ]


def test_a_row_with_a_stray_comma_is_not_lost(tmp_path):
    good = "ACME,5%,2030-01-15,99,no\n"
    text = f"issuer,coupon,maturity,price,callable\n{good}ACME, INC,5%,2030-01-15,99,no\n{good}"
    (path := tmp_path / "quotes.csv").write_text(text)
    assert debenture.bonds(path, rate=0.04, date=TODAY)["status"].to_list() == [
        "ok",
        "refused",
        "ok",
    ]


def test_each_date_has_its_own_settlement_and_one_curve_serves_one_currency():
    table = pl.DataFrame([BOND | {"callable": "no"}] * 3).with_columns(
        date=pl.Series(["2024-05-03", "2025-03-20", "2025-03-20"]),
        currency=pl.Series(["USD", "USD", "EUR"]),
    )
    rows = debenture.bonds(table, rate=0.04)
    assert rows["settlement_date"].cast(str).to_list() == ["2024-05-07", "2025-03-21", "2025-03-24"]
    assert rows["z_spread_bp"].is_null().to_list() == [False, False, True]
    assert debenture.bonds(table, rate=0.04, date=TODAY).height == 2


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"rate": None}, "--rate"),
        ({"assume_call": "never"}, "--assume-call"),
        ({"rate_volatility": "20%"}, "normal volatility"),
        ({"settle": "2025-03-19"}, "--settle"),
        ({"calls": {"isin": ["X1"], "date": ["2030-01-01"], "price": [100]}}, "none of the bonds"),
        ({"calls": {"isin": [BOND["isin"]], "call_date": ["2030-01-01"]}}, "call price"),
    ],
)
def test_a_bad_option_is_refused(options, said):
    with pytest.raises(InputError, match=said):
        one(options)


def test_a_bond_above_a_call_that_is_open_has_the_oas_of_its_notice():
    row = one(coupon="10%", price=100.3, call_date="2024-05-15", call_price=100)
    assert row["workout_date"] == datetime.date(2025, 4, 20)  # 30 days from settlement
    paid, owed = 100.3 + row["accrued_interest"], 100 + 10 * 155 / 360
    assert row["oas_bp"] == pytest.approx(1e4 * (np.log(owed / paid) * 365 / 30 - 0.04), abs=1)
    assert (row["status"], row["message"]) == ("ok", "")
    dear = one(call_date="2024-05-15", call_price=100, price=101.5)
    assert "loses money" in dear["message"]
    assert dear["option_value"] is None


def test_one_wild_spread_is_kept_off_the_scale_of_a_small_plot(tmp_path):
    table = {"maturity": [f"{2027 + n}-05-15" for n in range(8)], "price": [100] * 7 + [40]}
    table = pl.DataFrame(table).with_columns(coupon=pl.lit("5%"), callable=pl.lit("no"))
    debenture.bonds(table, rate=0.04, date=TODAY, plot=tmp_path / "spreads.html")
    assert "1 off the scale" in (tmp_path / "spreads.html").read_text(encoding="utf-8")


def test_steps_come_from_a_row_or_a_file_of_schedules():
    step = {"step_date": "2028-05-15", "step_coupon": "9.5%"}
    stepped = {"coupon_type": "STEP CPN", "callable": "no"}
    row, plain = one(**step, **stepped), one(callable="no")
    assert (row["status"], row["discount_margin_bp"]) == ("ok", None)
    years = (54 + 180 * np.arange(15)) / 360
    amounts = np.array([3.75] * 7 + [4.75] * 7 + [104.75])
    dirty = amounts @ (1 + row["bond_yield"] / 2) ** (-2 * years)
    assert dirty == pytest.approx(104.2 + plain["accrued_interest"])
    assert row["oas_bp"] == pytest.approx(row["z_spread_bp"], abs=1e-4)
    joined = one({"calls": pl.DataFrame(step | {"isin": BOND["isin"]})}, **stepped)
    assert joined["bond_yield"] == row["bond_yield"]
    for unknown in (stepped, {"callable": "no", "description": "ACME STEP-UP NOTES"}):
        assert "give step_date and step_coupon" in one(**unknown)["message"]
