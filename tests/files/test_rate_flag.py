import json

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import debenture
from debenture import DebentureWarning, InputError
from debenture.api.screening import screened
from debenture.cli import main
from debenture.model.edits import edited
from tests.helpers import one_bond

CURVE = pl.DataFrame({"maturity": ["6m", "1y", "5y"], "zero rate (%)": [2.0, 3.0, 4.5]})
POINTS = {"maturities": [0.5, 1, 5], "zero_rates": [0.02, 0.03, 0.045]}
HISTORY = pl.DataFrame({"date": ["2024-01-02", "2024-03-01"], "rate (%)": [2.0, 5.0]})
CURVES = pl.DataFrame(
    {"date": ["2024-01-02", "2024-03-01"], "zero 1y (%)": [2.0, 5.0], "zero 5y (%)": [3.0, 6.0]}
)
FIRMS = pl.DataFrame({"equity": [500.0, 300], "equity_volatility": 0.5, "debt": 1200.0})
QUOTES = {"tenor": [1, 5], "spread (bp)": [100, 200]}
DAYS = np.busday_offset("2024-01-02", np.arange(60))
VALUES = {"date": DAYS, "equity": 500 * np.exp(0.03 * np.sin(np.arange(60.0) ** 2))}
KNOWN = np.where(np.datetime64("2024-03-01") > DAYS, 0.02, 0.05)


def value(firm, **options):
    return debenture.price(firm, **options).claims["bond"].value


def distances(table, **options):
    return debenture.screen(table, **options)["distance_to_default"].to_numpy()


def test_a_price_takes_a_number_a_file_or_a_frame(tmp_path, capsys):
    firm = edited(one_bond(70, 5), {"date": "2024-01-03"})
    flat, curved = (value(one_bond(70, 5, rate=rate)) for rate in (0.02, {"curve": POINTS}))
    assert value(firm, rate="200bp") == value(firm, rate=HISTORY) == flat
    assert value(one_bond(70, 5, rate={"curve": POINTS}), rate=0.02) == flat
    assert value(firm, rate=CURVE) == curved
    CURVE.write_csv(path := tmp_path / "curve.csv")
    assert main(["price", "merton", "--rate", str(path), "--curve-type", "par", "--json"]) == 0
    assert "half-yearly par yields" in json.loads(capsys.readouterr().out)["notes"][0]


def test_no_output_replaces_the_rates(tmp_path):
    CURVE.write_csv(path := tmp_path / "curve.csv")
    for ask in (
        lambda: debenture.price("merton", rate=path, output=path),
        lambda: debenture.price("merton", set={"rates.curve": path}, output=path),
        lambda: debenture.screen(FIRMS, rate=path, output=path),
    ):
        with pytest.raises(InputError, match="is the file of rates"):
            ask()
    assert pl.read_csv(path).equals(CURVE)


def test_random_rates_keep_their_dynamics():
    dynamics = {"model": "vasicek", "reversion": 0.2, "volatility": 0.02}
    plain = one_bond(70, 5, rate=dynamics | {"rate": 0.05, "mean": 0.06})
    fitted = one_bond(70, 5, rate=dynamics | {"curve": POINTS})
    assert value(plain, rate=CURVE) == value(fitted)
    assert value(plain, rate=0.01) == value(plain, set={"rates.rate": 0.01})
    assert value(fitted, rate=0.01) == value(fitted, set={"rates.curve": [[1, 0.01]]})


def test_a_sweep_of_dates_takes_each_day_s_rate():
    swept = debenture.sweep(one_bond(70, 5), {"date": ["2024-01-02", "2024-03-01"]}, rate=HISTORY)
    expected = [value(one_bond(70, 5, rate=rate)) for rate in (0.02, 0.05)]
    assert [run.result.claims["bond"].value for run in swept.runs] == expected


def test_a_fit_to_quotes_takes_a_frame_and_its_unit():
    small = {"maturity": [1, 5], "rate": [0.03, 0.12]}
    fit = debenture.fit_cds(QUOTES, rate=small, unit="rate=percent")
    assert fit.firm.rates.curve.zero_rates == (0.0003, 0.0012)
    two = CURVE.with_columns(other=pl.lit("1%"))
    fit = debenture.fit_cds(QUOTES, rate=two, column="rate=other", curve_type="par")
    assert fit.firm.rates.curve.par_yields == (0.01, 0.01, 0.01)


@pytest.mark.parametrize(
    ("rate", "horizon", "expected"), [(CURVE, "6m", 0.02), (CURVES, 5, KNOWN + 0.01)]
)
def test_an_equity_fit_takes_the_zero_rate_at_its_horizon(rate, horizon, expected):
    fit = debenture.fit_equity(VALUES, debt=900, rate=rate, horizon=horizon)
    assert_allclose([row["rate"] for row in fit.rows()], expected)


def test_a_screen_takes_each_row_s_rate():
    def at(*rates, table=FIRMS):
        return distances(table.with_columns(rate=pl.Series(rates)))

    assert_allclose(distances(FIRMS, rate="4%"), at(0.04, 0.04))
    assert_allclose(distances(FIRMS.with_columns(rate=0.1), rate=HISTORY), at(0.05, 0.05))
    spans = FIRMS.with_columns(horizon=pl.Series([0.5, 5]))
    assert_allclose(distances(spans, rate=CURVE), at(0.02, 0.045, table=spans))
    dated = FIRMS.with_columns(date=pl.Series(["2024-03-04", "2024-02-29"]))
    assert_allclose(distances(dated, rate=CURVES), at(0.05, 0.02))
    panel = pl.DataFrame(VALUES).with_columns(debt=900.0)
    assert_allclose(distances(panel, rate=HISTORY), at(*KNOWN, table=panel))


def test_a_history_may_have_other_columns_and_its_flaws_are_told():
    history = HISTORY.with_columns(year=2024)
    assert_allclose(distances(FIRMS, rate=history), distances(FIRMS, rate=0.05))
    flawed = {"date": HISTORY["date"].to_list(), "rate": ["2%", "5.o%"]}
    with pytest.warns(DebentureWarning, match="Dropped line 2|are not numbers"):
        assert value(one_bond(70, 5), rate=flawed) == value(one_bond(70, 5, rate=0.02))


def test_a_run_resumes_only_with_the_same_rates():
    def record(rate):
        with screened(FIRMS, {"rate": rate}) as done:
            return done.run.record()

    assert record(CURVE) == record(CURVE.clone()) != record(CURVE.head(2))
    assert record(0.04) == record("4%") != record(0.05)


def test_a_row_before_the_first_rate_is_kept():
    dated = FIRMS.with_columns(date=pl.Series(["2024-03-04", "2023-02-28"]))
    with pytest.warns(DebentureWarning, match="starts on 2024-01-02"):
        assert debenture.screen(dated, rate=CURVES)["status"].to_list() == ["ok", "refused"]


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: debenture.price("merton", rate="4"), "write 4%"),
        (lambda: debenture.price("merton", rate="none.csv"), "neither a number"),
        (lambda: debenture.price("merton", curve_type="ois"), "give one with --rate"),
        (lambda: debenture.price("merton", rate=HISTORY, curve_type="ois"), "one rate's history"),
        (lambda: debenture.price("merton", rate=0, set={"rates.rate": 0.1}), "only one"),
        (lambda: debenture.sweep("merton", {"rates.rate": [0.1]}, rate=0), "only one"),
        (lambda: debenture.screen(FIRMS, rate=0, set={"rates.rate": 0.1}), "comes from --rate"),
        (lambda: debenture.screen(FIRMS), "give --rate"),
    ],
)
def test_a_bad_rate_is_explained(ask, words):
    with pytest.raises(InputError, match=words):
        ask()


@pytest.mark.parametrize(
    ("command", "typed", "plain"),
    [
        ("curve merton --maturities", "73d,6m:2y:6m", "0.2,0.5:2:0.5"),
        ("curve merton --maturities", "0.25:1y:3m", "0.25,0.5,0.75,1"),
        ("price merton --set", "debt.1.maturity=18m", "debt.1.maturity=1.5"),
        ("price black-cox --tolerance", "0.01%", "1"),
    ],
)
def test_tenors_and_units_in_flags(command, typed, plain, capsys):
    assert main([*command.split(), typed, "--json"]) == 0
    first = capsys.readouterr().out
    assert main([*command.split(), plain, "--json"]) == 0
    assert capsys.readouterr().out == first


def test_tenors_and_units_in_keywords():
    assert value(one_bond(70, 5), tolerance="1bp") == value(one_bond(70, 5), tolerance=1)
    assert edited(one_bond(70, 5), {"horizon": "3m"}).horizon == 0.25
    assert_allclose(distances(FIRMS, rate=0, horizon="6m"), distances(FIRMS, rate=0, horizon=0.5))
    debts = {"date": ["2023-06-30", "2023-12-31"], "debt": [800, 900]}
    late, plain = (debenture.fit_equity(VALUES, debt=debts, rate=0, lag=lag) for lag in ("6w", 42))
    assert late.rows() == plain.rows()
    assert {row["debt"] for row in late.rows()} == {800, 900}


def test_an_equity_fit_does_not_read_a_column_of_rates_that_is_replaced():
    plain = debenture.fit_equity(VALUES, debt=900, rate="4%")
    beside = debenture.fit_equity(VALUES | {"rate": np.full(60, 0.5)}, debt=900, rate="4%")
    assert (beside.rows(), beside.notes) == (plain.rows(), plain.notes)


def test_a_curve_for_cir_rates_is_refused_by_its_flag():
    firm = one_bond(70, 5, rate={"curve": POINTS})
    rates = {"model": "cir", "rate": 0.03, "mean": 0.04, "reversion": 0.3, "volatility": 0.05}
    cir = edited(firm, {"rates": rates})
    with pytest.raises(InputError, match=r"--rate: is a curve.*--set rates\.model=flat"):
        value(cir, rate=CURVE)
    assert value(cir, rate=CURVE, set={"rates.model": "flat"}) == value(firm)


def test_two_names_for_a_curve_s_type_must_agree():
    with pytest.raises(InputError, match="contradicts --curve-type"):
        debenture.fit_rates(CURVE, yields="zero", curve_type="par")
