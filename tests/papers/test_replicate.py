"""Slices of each paper, and the ways in which a replication must fail."""

import csv
import json
from dataclasses import replace

import pytest

import debenture
from debenture.cli import main
from debenture.papers import NAMES, paper
from debenture.papers.replication import chosen_parts, find_paper
from debenture.papers.verdicts import judged

WITHIN = ("agrees", "uninformative")


def cells(name, table, changes=(), **where):
    """Those of the first row with these inputs, by quantity, once its printed text is changed."""
    found = find_paper(name)
    row = next(row for row in found.printed(table) if where.items() <= row.items())
    (compared,) = (each for each in found.tables if each.name == table)
    return {cell.quantity: cell for cell in judged(found, compared, row | dict(changes))}


def verdicts(*arguments, **where):
    found = cells(*arguments, **where).items()
    return {quantity: cell.verdict for quantity, cell in found if cell.verdict not in WITHIN}


@pytest.mark.parametrize(
    ("name", "counts"),
    list(zip(NAMES, [(557, 8), (360, 7), (472, 32), (12, 6), (3, 15)], strict=True)),
)
def test_every_printed_number_is_in_a_table_and_every_figure_is_there(name, counts):
    found = find_paper(name)
    rows = [row for table in found.tables for row in found.printed(table.name)]
    assert len(rows) == len(paper.printed_rows(name))
    numbers = [x for row in rows for key, x in row.items() if key not in ("table", *found.inputs)]
    assert (sum(map(bool, numbers)), len(found.figures)) == counts


def test_cao_and_weis_exhibit_1_differs_only_in_the_johnson_stulz_call():
    result = debenture.replicate("cao-wei", only=["exhibit 1a", "Exhibit 1B", "misprints"])
    differing = [c for table in result.tables for c in table.cells if c.verdict not in WITHIN]
    assert [(c.quantity, c.explanation) for c in differing] == [("call_js", 1)] * 2
    assert result.complete
    assert "gives 9.5175" in result.misprints[0].evidence


@pytest.mark.slow
@pytest.mark.parametrize("model", ["CDG", "Jump", "RS"])
@pytest.mark.parametrize("table", ["Table 4", "Table 5"])
def test_huang_and_yildirims_short_bonds_differ_only_in_the_default_free_call(table, model):
    found = verdicts("huang-yildirim", table, model=model, leverage="0.15", maturity="4")
    assert found == {"riskless_call": "differs"}


@pytest.mark.parametrize("model", ["CDG", "Jump", "RS"])
def test_huang_and_yildirims_default_free_bond_loses_its_face_if_the_firm_ends_insolvent(model):
    where = {"model": model, "leverage": "0.65", "maturity": "4"}
    found = cells("huang-yildirim", "Table 4", **where)
    bond = found["riskless_coupon_bond"]
    assert (bond.verdict, bond.explanation) == ("differs", 2)
    higher = {bond.quantity: f"{bond.published + 0.02:.2f}"}
    assert verdicts("huang-yildirim", "Table 4", higher, **where)[bond.quantity] == "unexplained"
    assert found["risky_coupon_bond"].verdict == found["risky_debt"].verdict == "agrees"


def test_a_cell_that_the_default_free_value_would_pass_is_uninformative():
    found = cells("huang-yildirim", "Table 4", model="CDG", leverage="0.65", maturity="4")
    call, bond = found["vulnerable_call"], found["risky_coupon_bond"]
    assert (call.verdict, bond.verdict) == ("uninformative", "agrees")
    assert abs(call.default_free - call.published) < call.allowance
    assert bond.default_free == pytest.approx(found["riskless_coupon_bond"].value)
    safe = cells("cao-wei", "Exhibit 2C", debt_ratio="0.1")
    assert safe["spread_pct"].verdict == "uninformative"
    assert safe["riskfree_yield_pct"].verdict == "agrees"


def test_perrakis_and_zhongs_table_1_has_five_rows_off_the_optimum():
    (table,) = debenture.replicate("perrakis-zhong", only="table 1").tables
    off = {(*c.inputs.values(), c.explanation) for c in table.cells if c.verdict not in WITHIN}
    near = {(beta, years, 1) for beta in ("-1", "-0.5") for years in ("5", "10")}
    assert off == near | {("1", "inf", 2)}


def test_wong_and_hodges_bound_holds_and_their_misprints_are_recomputed():
    where = {"Y0": "0.3", "maturity": "2"}
    assert verdicts("wong-hodges", "Footnote 5", **where) == {}
    tighter = {"floored_minus_affine_bp": "8"}
    assert [*verdicts("wong-hodges", "Footnote 5", tighter, **where).values()] == ["unexplained"]
    result = debenture.replicate("wong-hodges", only=["misprints", "figure 6"])
    assert "-568.75 bp. The bond's price gives 163.58" in result.misprints[0].evidence
    assert result.figures[0].series[-1].y[-1] == pytest.approx(23.2, abs=0.05)


def test_cao_and_weis_plots_of_exhibits_3_and_5_pass_through_the_printed_spreads():
    def spreads(name, series):
        (figure,) = (each for each in find_paper("cao-wei").figures if each.name == name)
        return {x: y.value for x, y in figure.curves[series].points()}

    at_the_money, no_call = 1, -1
    by_cover = spreads("Exhibit 3, plot 1", at_the_money)
    assert [by_cover[x] for x in (0.2, 0.9, 1)] == pytest.approx([0.84, 0.73, 0.54], abs=0.03)
    assert spreads("Exhibit 3, plot 1", no_call)[1] == pytest.approx(0.31, abs=0.005)
    assert spreads("Exhibit 5, plot 2", at_the_money)[5] == pytest.approx(0.97, abs=0.03)
    assert spreads("Exhibit 5, plot 2", no_call)[5] == pytest.approx(0.59, abs=0.005)


def test_yus_figure_7_rises_with_volatility():
    (figure,) = debenture.replicate("yu", only="figure 7").figures
    high, middle, low = (series.y[-1] for series in figure.series)
    assert high > middle > low > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "table", "where", "quantity", "printed"),
    [
        ("cao-wei", "Exhibit 1A", {"Tb": "5"}, "bond", "48.1878"),
        # These two are inside their explanation's bounds, but are not what the slip gives.
        ("cao-wei", "Exhibit 1A", {"Tb": ""}, "call_js", "9.5156"),
        ("perrakis-zhong", "Table 1", {"beta": "1", "avg_maturity": "inf"}, "coupon", "5.02"),
        # This one's row has an explanation, but for a smaller gap.
        ("perrakis-zhong", "Table 4", {"beta": "0", "avg_maturity": "1"}, "firm_value", "107.83"),
    ],
)
def test_a_new_difference_cannot_hide_behind_a_recorded_one(name, table, where, quantity, printed):
    assert "unexplained" not in verdicts(name, table, **where).values()
    assert verdicts(name, table, {quantity: printed}, **where)[quantity] == "unexplained"


def test_an_open_cell_gives_status_0_and_one_with_no_record_status_1(monkeypatch, capsys):
    def run(**changes):
        monkeypatch.setattr("debenture.papers.yu.PAPER", replace(find_paper("yu"), **changes))
        return main(["replicate", "yu", "--only", "tables"]), capsys.readouterr().out.split()

    (table,) = find_paper("yu").tables
    off = replace(
        table, compute=lambda row: table.compute(row) | {"feller_ratio": paper.Number(24)}
    )
    status, words = run(tables=[off])
    assert (status, " ".join(words[-4:])) == (1, "every recorded difference: 1.")
    gaps = {"feller_ratio": (0, 1)}
    record = paper.Difference(text="Too low.", rows=bool, gaps=gaps, cause_known=False)
    status, words = run(differences=[record])
    assert (status, " ".join(words[-9:])) == (0, "open, as they differ for no known cause: 1.")


def test_a_name_takes_its_panels_and_no_other_figure():
    assert chosen_parts(find_paper("yu"), ["figure 1"]) == {"Figure 1a", "Figure 1b"}
    assert len(chosen_parts(find_paper("cao-wei"), ["exhibit 1"])) == 4


def test_the_result_is_written_as_json_a_table_and_pages(tmp_path, capsys):
    command = ["replicate", "yu", "--only", "text", "--only", "figure 4", "--output"]
    plot, page, table = (tmp_path / name for name in ("plot.html", "page.html", "table.csv"))
    assert main([*command, str(page), "--plot", str(plot), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert len(result["figures"][0]["series"]) == 12
    assert {key: n for key, n in result["verdicts"].items() if n} == {"agrees": 3}
    drawn, whole = plot.read_text("utf-8"), page.read_text("utf-8")
    assert "Figure 4: " in drawn and "Figure 4: " in whole
    assert ">23.32</td>" in whole and ">23.32</td>" not in drawn
    assert main([*command, str(table)]) == 0
    assert len(list(csv.DictReader(table.read_text("utf-8").splitlines()))) == 3 + 12 * 8


def test_default_rates_stand_in_for_moodys_and_are_named(tmp_path):
    only = ["table 3", "figure 10"]
    bare = debenture.replicate("perrakis-zhong", only=only)
    assert {(c.value, c.verdict) for c in bare.tables[0].cells} == {(None, "not comparable")}
    assert "printed fits" in bare.figures[0].caption

    # The model's own rates at the printed fits must give those fits back.
    curves = [series for series in bare.figures[0].series if series.variant == "1983-2008"]
    lines = [
        ",".join([each.name, *(str(each.y[year - 1]) for year in (2, 5, 10))]) for each in curves
    ]
    (path := tmp_path / "own.csv").write_text("\n".join(["rating,2,5,10", *lines]))
    result = debenture.replicate("perrakis-zhong", only=only, defaults=path)
    fits = [
        (cell.value, cell.published)
        for cell in result.tables[0].cells
        if cell.quantity.startswith("fitted") and cell.inputs["period"] == "1983-2008"
    ]
    assert len(fits) == 8
    assert all(value == published for value, published in fits)
    assert "own.csv" in result.figures[0].caption
    assert "own.csv" in result.figures[0].x_title


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cao-wie"], 'did you mean "cao-wei"'),
        (["yu", "--only", "table 9"], "yu has no such part"),
        (["yu", "--only", ""], "yu has no such part"),
        (["yu", "--plot", "figures.gif"], "the extension picks the format"),
        (["yu", "--only", "text", "--plot", "figures.html"], "no figure was chosen"),
        (["yu", "--output", "result.txt"], "the extension picks the format"),
        (["yu", "--defaults", "rates.csv"], "only perrakis-zhong uses default rates"),
        (["perrakis-zhong", "--defaults", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_input_is_refused(arguments, message, capsys):
    assert main(["replicate", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_a_plot_does_not_overwrite_the_output(tmp_path):
    page = tmp_path / "page.html"
    with pytest.raises(debenture.InputError, match="is the output itself"):
        debenture.replicate("wong-hodges", only="figure 1", output=page, plot=page)
