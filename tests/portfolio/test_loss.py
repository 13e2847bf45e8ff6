import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import debenture
from debenture import DebentureWarning, InputError, cli, portfolio_loss
from debenture.files.tables.ratings import row_for
from debenture.portfolio.loss.simulation import importance

BOOK = {
    "firm": ["Acme", "Bolt", "Crane", "acme"],
    "sector": ["industry", "banks", "banks", "industry"],
    "exposure": [100.0, 250.0, 50.0, 40.0],
    "default_probability": [0.01, 0.002, 0.05, 0.01],
    "lgd": [0.5, 0.4, 0.6, 1.0],
}
FIRMS = {
    "firm": ["Acme", "Bolt", "Crane"],
    "equity": [1250, 80, 13],
    "equity_volatility": [0.45, 0.62, 0.95],
    "debt": [2100, 410, 140],
    "rate": 0.04,
    "exposure": [1000, 250, 50],
}
RATES = {"rating": ["A", "BBB", "BB", "CCC/C"], "1": [0.1, 0.2, 1, 25], "3": [0.3, 1, 4, 40]}
CRASH = {"crash": {"equity": -0.3, "volatility": 0.5}}
SP = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC/C"]
MOODYS = ["Aaa", "Aa1", "A1", "A2", "Baa1", "Baa2", "Baa3", "B1", "Caa3", "Ca-C", "all"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags):
        (tmp_path / "book.csv").write_text(text)
        return cli.main(["loss", "book.csv", *flags]), *capsys.readouterr()

    return run


def risk_neutral(table, **options):
    with pytest.warns(DebentureWarning, match="risk-neutral"):
        return portfolio_loss(table, **options)


def test_the_json_has_the_rows_in_order_and_they_add_up(run):
    status, out, err = run(pl.DataFrame(BOOK).write_csv(), "--json", "--tranches", "3%,20%")
    result = json.loads(out)
    assert (status, err, result["probabilities"], result["firms"]) == (0, "", "as given", 3)
    assert [row["firm"] for row in result["rows"]] == BOOK["firm"]
    assert [row["expected_loss"] for row in result["rows"]] == pytest.approx([0.5, 0.2, 1.5, 0.4])
    assert result["effective_names"] == pytest.approx(440**2 / (140**2 + 250**2 + 50**2))
    level = result["levels"][-1]
    assert level["economic_capital"] == pytest.approx(level["var"] - 2.6)
    for parts in (result["rows"], result["groups"]["sector"], result["largest"]):
        shares = [each["shortfall_contribution"] for each in parts]
        assert sum(shares) == pytest.approx(level["expected_shortfall"])
    tranches = [
        (t["detachment"] - t["attachment"]) * t["expected_loss"] for t in result["tranches"]
    ]
    assert 440 * sum(tranches) == pytest.approx(2.6, rel=0.01)


def test_rows_default_together_only_if_they_are_one_firms():
    book = {"exposure": [1.0] * 50, "pd": 0.02, "lgd": 1.0}
    apart = portfolio_loss(book, correlation=0, confidence=0.99)
    assert apart.levels[0].var == pytest.approx(stats.binom.ppf(0.99, 50, 0.02))
    for heading in ("firm", "Obligor"):
        joined = portfolio_loss(book | {heading: "Acme"}, correlation=0, confidence=0.99)
        assert joined.levels[0].var == pytest.approx(50)


def test_one_issuer_under_two_names_is_doubted():
    with pytest.warns(DebentureWarning, match="ACME CORP MTN"):
        portfolio_loss({"name": ["ACME CORP", "ACME CORP MTN"], "exposure": 1, "pd": 0.01})


def test_irb_capital_is_basels_and_takes_years_tenors_or_dates():
    book = {"exposure": [100.0], "pd": 0.01, "lgd": 0.45}
    assert portfolio_loss(book).irb_capital == pytest.approx(92.32 * 0.08, abs=0.001)
    capital = [
        portfolio_loss(book | {"maturity": [cell]}, date="2020-01-01").irb_capital
        for cell in (4, "48m", "2024-01-01")
    ]
    assert capital == pytest.approx([capital[0]] * 3) and capital[0] > 8.5


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ("10,1.5", 'pd = "1.5"'),
        ("10,", "pd: is blank"),
        ("10,-0.1", 'pd = "-0.1"'),
        ("ten,0.1", 'exposure = "ten"'),
        ("-10,0.1", 'exposure = "-10"'),
        ("1,000,0.1", "more cells"),
    ],
)
def test_a_bad_row_stops_the_run_or_is_left_out_aloud(run, cells, fault):
    text = f"firm,exposure,pd\nAcme,100,0.01\nBolt,{cells}\nCrane,50,0.02\n"
    status, out, err = run(text)
    assert (status, out) == (2, "")
    assert "line 3 (Bolt)" in err and fault in err and "--skip-bad" in err
    status, out, err = run(text, "--skip-bad", "--json")
    result = json.loads(out)
    assert (status, result["exposure"], result["rows_left_out"]) == (1, 150, 1)
    assert result["exposure_left_out"] == 10 * cells.startswith("10,")
    assert [row["status"] for row in result["rows"]] == ["ok", "refused", "ok"]
    assert result["rows"][1]["shortfall_contribution"] is None and "left out" in err


def test_the_json_file_is_the_results_dict(tmp_path):
    book = pl.DataFrame(BOOK).with_columns(
        booked=pl.date(2024, 6, 28), note=pl.Series(["é\n", None, "", "x"]), limit=np.inf
    )
    result = portfolio_loss(book, output=tmp_path / "loss.json")
    assert json.loads((tmp_path / "loss.json").read_bytes()) == result.to_dict()


def test_a_total_under_the_table_is_no_exposure(run):
    status, out, _ = run(
        "firm,exposure,pd\nA,100,1%\nB,50,2%\nTotal,150,1.3%\nSource: ours\n", "--json"
    )
    assert (status, json.loads(out)["exposure"]) == (0, 150)


@pytest.mark.parametrize(
    ("rating", "sp", "moodys"),
    [
        ("BBB-", "BBB", "Baa3"),
        ("Baa1", "BBB", "Baa1"),
        ("BBB", "BBB", "Baa2"),
        ("A+ *-", "A", "A1"),
        ("(P)B1", "B", "B1"),
        ("CCC\u2212", "CCC/C", "Caa3"),
        ("CC", "CCC/C", "Ca-C"),
        ("NR", None, None),
        ("AAA+", None, None),
    ],
)
def test_ratings_of_either_agency_match_either_table(rating, sp, moodys):
    rows = [(row_for(rating, table), table) for table in (SP, MOODYS)]
    assert [None if at is None else table[at] for at, table in rows] == [sp, moodys]


def test_ratings_take_default_rates_at_each_horizon():
    book = {"exposure": [1.0] * 3, "rating": ["Baa3", "BB+", "D"], "lgd": 1.0}
    result = portfolio_loss(book, defaults=RATES, horizon=[1, 2, 3])
    between = 2 - np.sqrt(0.998 * 0.99) - np.sqrt(0.99 * 0.96)
    losses = [each.expected_loss for each in result.outlooks]
    assert losses == pytest.approx([1.012, 1 + between, 1.05])
    assert result.probabilities == "real-world"
    with pytest.warns(DebentureWarning, match="end at 3 years"):
        longer = portfolio_loss(book, defaults=RATES, horizon=6)
    assert longer.expected_loss == pytest.approx(3 - 0.99**2 - 0.96**2)
    with pytest.raises(InputError, match="--defaults"):
        portfolio_loss(book)


@pytest.mark.slow
def test_screens_output_gives_what_its_input_gives():
    rows = debenture.screen(FIRMS, scenario=CRASH, recovery=0.3)
    losses = [sum(rows[name]) for name in ("expected_loss", "expected_loss_crash")]
    for result in (
        risk_neutral(rows),
        risk_neutral(FIRMS, scenario=CRASH, recovery=0.3),
        risk_neutral(debenture.screen(FIRMS, recovery=0.3), scenario=CRASH),
    ):
        assert [each.scenario for each in result.outlooks] == [None, "crash"]
        assert [each.expected_loss for each in result.outlooks] == pytest.approx(losses)
    assert portfolio_loss(debenture.screen(FIRMS | {"drift": 0.08})).probabilities == "real-world"
    with pytest.raises(InputError, match="other options"):
        portfolio_loss(debenture.screen(FIRMS, model="black-cox"), scenario=CRASH)


def test_screens_horizon_is_told_from_its_figures():
    rows = debenture.screen(FIRMS, horizon=5)
    result = risk_neutral(rows)
    assert (result.horizon, result.expected_loss) == (5, pytest.approx(sum(rows["expected_loss"])))
    yearly = sum(debenture.screen(FIRMS)["expected_loss"])
    assert risk_neutral(rows, horizon=1).expected_loss == pytest.approx(yearly)


def test_screens_horizon_is_told_with_a_drift_too():
    rows = debenture.screen(FIRMS | {"drift": 0.08}, horizon=5)
    assert portfolio_loss(rows).horizon == 5


@pytest.mark.parametrize("options", [{}, {"horizon": 1}])
def test_a_horizon_that_cannot_be_told_is_warned_of_until_a_column_gives_it(options):
    rows = debenture.screen(pl.DataFrame(FIRMS)[:2], horizon=5, model="black-cox")
    with pytest.warns(DebentureWarning) as caught:
        portfolio_loss(rows, **options)
    assert any("cannot be told" in str(each.message) for each in caught)
    assert risk_neutral(rows.with_columns(horizon=5)).horizon == 5


def test_blank_text_comes_back_blank():
    rows = portfolio_loss({"exposure": [1, 2], "pd": 0.01, "note": ["new", None]}).table()
    assert rows["note"].tolist() == ["new", None]


def test_scores_output_has_horizons_and_scenarios():
    rows = debenture.score(FIRMS, usd_per_unit=1e6, scenario=CRASH)
    result = portfolio_loss(rows, horizon="1,5")
    columns = ["pd_1y", "pd_5y", "pd_1y_crash", "pd_5y_crash"]
    losses = [0.6 * rows[name] @ FIRMS["exposure"] for name in columns]
    assert [each.expected_loss for each in result.outlooks] == pytest.approx(losses)
    assert result.probabilities == "real-world"
    assert sum(result.table()["expected_loss_5y_crash"]) == pytest.approx(losses[3])


def test_a_panel_is_taken_at_one_date():
    dates = ["2024-06-28"] * 2 + ["2023-12-29"] * 2
    book = pd.DataFrame({"firm": [*"ABAB"], "date": dates, "exposure": [1, 2, 4, 8], "pd": 0.01})
    latest = portfolio_loss(book)
    assert (latest.exposure, latest.date) == (3, "2024-06-28")
    assert portfolio_loss(book, date="2023-12-29").table()["exposure"].tolist() == [4, 8]
    with pytest.warns(DebentureWarning, match="leaves out 2 of the 4 firms"):
        portfolio_loss(book.assign(firm=[*"ABCD"]))


@pytest.mark.slow
def test_sectors_from_flags_and_from_a_table_are_alike():
    table = {"sector": ["banks", "industry"], "banks": [0.3, 0.1], "industry": [0.1, 0.3]}
    flags = portfolio_loss(BOOK, correlation=0.3, between=0.1)
    assert "2 sectors" in flags.dependence
    assert portfolio_loss(BOOK, correlations=table).standard_deviation == pytest.approx(
        flags.standard_deviation, rel=1e-6
    )
    assert flags.standard_deviation < portfolio_loss(BOOK, correlation=0.3).standard_deviation


def test_what_links_add_is_in_the_rows():
    links = {"firm": ["Bolt"], "counterparty": ["Crane"], "jump": [0.9]}
    result = portfolio_loss(BOOK, links=links)
    assert result.expected_loss > 3.5
    for parts in (result.rows(), result.to_dict()["largest"], result.to_dict()["groups"]["sector"]):
        assert sum(each["expected_loss"] for each in parts) == pytest.approx(result.expected_loss)


def test_the_work_limit_gives_a_warning_and_status_1(run, monkeypatch):
    monkeypatch.setattr(importance, "_MOST_DRAWS", 2**14)
    flags = "--between", "0.05", "--tolerance", "0.001%", "--json"
    status, out, err = run(pl.DataFrame(BOOK).write_csv(), *flags)
    assert (status, json.loads(out)["converged"]) == (1, False)
    assert "tolerance was not reached" in err


def test_tables_fit_a_terminal_and_the_rows_are_written(run):
    book = pl.DataFrame(BOOK).with_columns(
        pl.col("firm") + " Consolidated Holdings of North America Inc", pl.col("exposure") * 1.234e9
    )
    status, out, _ = run(book.write_csv(), "--verify", "--output", "rows.parquet")
    assert status == 0 and "every figure agrees" in out and "in millions" in out
    assert max(len(line) for line in out.splitlines() if "Read as" not in line) <= 100
    columns = pl.read_parquet("rows.parquet").columns
    assert columns[:5] == [*BOOK] and columns[-2:] == ["status", "message"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"correlation": 20}, "percentage needs its sign"),
        ({"correlation": 0.1, "between": 0.2}, "no more than"),
        ({"confidence": 1}, "confidence"),
        ({"copula": "gaussian", "degrees": 4}, "--copula t"),
        ({"horizon": [1, 5]}, "name it as pd_1y"),
        ({"by": "region"}, "is no column"),
        ({"scenario": CRASH}, "has its own"),
        ({"recovery_correlation": 0.3}, "--recovery-volatility"),
        ({"engine": "magic"}, "must be one of"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        portfolio_loss(BOOK, **options)
