"""The report and the plots, short of a browser."""

import html
import json
import pickle
import re
import shlex
import subprocess
import sys
from pathlib import Path

import polars
import pytest

import debenture
from debenture.cli import main
from debenture.numerics.estimate import Estimate
from debenture.report.charts.screens import screen_charts
from debenture.report.figures import add_line, axes


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks(kind, page="report.html"):
    found = re.findall(rf'<pre class="{kind}">(.*?)</pre>', Path(page).read_text("utf-8"), re.S)
    return list(map(html.unescape, found))


def traces(result):
    return {trace.name: trace for trace in result.plot().data if trace.name}


@pytest.mark.slow
@pytest.mark.parametrize("first", ["pass", "import debenture.report.tables.digits"])
def test_the_function_outlives_the_subpackage_of_its_name(first):
    program = (
        f"{first}; import debenture, inspect; from debenture import report; "
        "import debenture.report.pages.page; from debenture.report import figures; "
        "assert inspect.isfunction(report) and debenture.report is report"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_page_holds_all_that_repeats_it(capsys):
    flags = "--set assets.volatility=0.3 --seed 5 --maturities 1,4 --json"
    assert main(["report", "merton", "black-cox", *flags.split()]) == 0
    first = json.loads(capsys.readouterr().out)
    for number, text in enumerate(blocks("firm"), 1):
        Path(f"firm-{number}.toml").write_text(text, "utf-8")
    assert main([*shlex.split(blocks("command")[0])[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == first
    assert first["firms"][1]["curve"]["assets"]["volatility"] == 0.3


def test_its_figures_are_those_of_the_other_commands():
    (firm,) = debenture.report("black-cox").firms
    assert firm.price == debenture.price("black-cox", verify=True)
    whole = debenture.risk("black-cox").sensitivities
    assert "assets.volatility" in firm.risk.sensitivities
    assert all(whole[key] == moved for key, moved in firm.risk.sensitivities.items())


def test_a_failed_check_comes_first_and_gives_status_1(monkeypatch):
    monkeypatch.setattr(Estimate, "agrees_with", lambda *_: False)
    assert main(["report", "merton"]) == 1
    assert "DISAGREES" in Path("report.html").read_text("utf-8").partition("<h2>")[0]


def test_an_unchecked_page_says_so(capsys):
    assert main(["report", "merton", "--no-verify"]) == 0
    assert "No second engine" in capsys.readouterr().out


def test_a_hazard_alone_has_a_curve_and_no_paths():
    firm = debenture.Firm(
        rates={"rate": 0.03},
        default={"rule": "intensity", "intensity": {"hazard": 0.02}},
        recovery={"rule": "face", "rate": 0.4},
    )
    result = debenture.report(firm, output="page.html")
    assert result.firms[0].paths is None
    assert "1.98% within 1 year" in result._repr_html_()


def test_a_slow_firm_names_the_inputs_that_were_not_moved():
    (firm,) = debenture.report("merton", engine="finite-difference", verify=False).firms
    assert "debt.junior.maturity" in firm.skipped[0]
    assert "debt.junior.maturity" not in firm.risk.sensitivities


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("curve no-such-firm --plot a.png", "use .html"),
        ("curve no-such-firm --plot a.gif", 'plot = "a.gif"'),
        ("fit equity no-such-table --plot nowhere/a.html", "no folder"),
        ("report no-such-firm --output a.pdf", "use .html"),
        ("report merton --output a.csv", ".html, .pdf"),
        ("report merton --plot report.html", "the page itself"),
        ("report merton wong-hodges --engine closed-form", "Wong"),
    ],
)
def test_a_refusal_writes_nothing(command, message, monkeypatch, capsys):
    monkeypatch.setenv("DEBENTURE_BROWSER", "no-such-browser")
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
    assert not list(Path().iterdir())


def test_a_curve_draws_its_figures_and_the_quote():
    curve = debenture.credit_curve("lehman-2008")
    drawn = traces(curve)
    assert list(drawn["CDS"].y) == [point.cds_bp for point in curve.points]
    assert (drawn["market CDS"].x, drawn["market CDS"].y) == ((5,), (278,))


def test_a_band_is_as_wide_as_the_error_and_breaks_with_its_line():
    figure = axes("x", "y")
    add_line(figure, [1, 2, 3, 4], [1, 2, None, 4], [0.5, 0.25, None, 1], scale=2)
    assert figure.data[0].y == (3, 4.5, 3.5, 1, None, 10, 6, None)


def test_the_optimum_and_the_capacity_top_their_curves():
    best = debenture.optimize("perrakis-zhong", set={"assets.elasticity": 0})
    drawn = traces(pickle.loads(pickle.dumps(best)))
    for name, top in (("firm", best.firm_value), ("debt, sold at par", best.debt_capacity)):
        assert 0.995 * top < max(drawn[name].y) <= top
    assert "_asked" not in best.to_dict()


def test_a_sweep_is_in_order_and_leaves_a_gap_for_a_refusal():
    with pytest.warns(debenture.DebentureWarning):
        swept = debenture.sweep("merton", {"assets.volatility": ["30%", -1, 0.1]})
    line = next(trace for trace in swept.plot().data if trace.mode != "none")
    assert line.x == (-1, 0.1, 0.3)
    assert line.y[0] != line.y[0]
    assert line.y[2] == swept.runs[0].result.claims["senior"].spread_bp


@pytest.mark.parametrize(
    "ask",
    [
        lambda: debenture.price("lehman-2008"),
        lambda: debenture.risk("lehman-2008"),
        lambda: debenture.price_cds("lehman-2008", ["1Y", "5Y"]),
        lambda: debenture.optimize(
            "perrakis-zhong", [5, "perpetual"], set={"assets.elasticity": 0}
        ),
        lambda: debenture.sweep("black-cox", {"assets.value": [90, 110]}, what="curve"),
        lambda: debenture.sweep("black-cox", {"assets.value": [90, 110]}, what="risk"),
    ],
)
def test_each_result_has_a_plot_and_a_table(ask):
    result = ask()
    assert any(len(trace.x) > 1 for trace in result.plot().data)
    assert result._repr_html_().count("<tr>") > 2


QUOTES = {"tenor": [1, 5, 10], "spread (bp)": [27, 152, 225]}


def test_a_fit_is_drawn_beside_its_quotes():
    drawn = traces(debenture.fit_cds(QUOTES, rate=0.04, plot="fit.html"))
    assert list(drawn["market"].y) == pytest.approx(drawn["model"].y) == QUOTES["spread (bp)"]
    assert "CDS spreads" in Path("fit.html").read_text("utf-8")


def test_dated_quotes_are_drawn_in_a_report():
    firm = debenture.fit_cds(QUOTES | {"date": ["2024-05-03"] * 3}, rate=0.04, standard=True).firm
    drawn = traces(debenture.report(firm))
    assert drawn["standard CDS, market"].y == pytest.approx(QUOTES["spread (bp)"])


@pytest.mark.parametrize("date", [None, "day"])
def test_a_screen_draws_the_riskiest_first_and_no_refused_row(date):
    rows = {
        "firm": ["safe", "risky", "refused"],
        "day": ["2024-01-02"] * 3,
        "default_probability": [0.01, 0.2, None],
        "distance_to_default": [2.3, 0.8, None],
    }
    riskiest, spread = screen_charts(polars.LazyFrame(rows), date, "risk-neutral")
    marks = riskiest.figure.data
    assert [c for mark in marks for c in (mark.y if date else mark.x)] == [20, 1]
    assert sum(spread.figure.data[0].y) == 2


def test_a_screen_is_drawn_in_the_order_of_its_dates():
    rows = ["A,15/02/2024,50,0.6,100,0.03", "A,20/01/2024,60,0.5,100,0.03"]
    Path("firms.csv").write_text("\n".join(["firm,date,equity,equity_volatility,debt,rate", *rows]))
    assert main(["screen", "firms.csv", "--plot", "firms.html"]) == 0
    assert '"x":["2024-01-20","2024-02-15"]' in Path("firms.html").read_text("utf-8")
    firms = {"firm": ["Acme"], "equity": [50], "equity_volatility": [0.6], "debt": [100]}
    debenture.screen(firms | {"rate": [0.03]}, plot="firms.html")
    assert "Acme: " in Path("firms.html").read_text("utf-8")
