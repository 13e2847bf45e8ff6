import json

import pytest

import debenture
from debenture.cli import main

TENORS = {"1y": [20, 300, 900, 50], "3y": [35, 420, 100, None], "5y": [60, 500, 90, 80]}
TABLE = {"date": ["2024-05-03"] * 4, "firm": ["A", "B", "Bad", "Gap"], "desk": list("wxyz")}
TABLE |= TENORS | {"recovery": [0.4, 0.25, 0.4, 0.4]}


def rows_of(result, firm):
    return [row for row in result.rows() if row["firm"] == firm]


@pytest.mark.parametrize("standard", [False, True])
def test_each_firm_gets_what_its_own_fit_gives(standard):
    every = debenture.fit_cds(TABLE, all=True, rate=0.04, standard=standard)
    for firm in "AB":
        own, rows = (
            debenture.fit_cds(TABLE, firm=firm, rate=0.04, standard=standard),
            rows_of(every, firm),
        )
        assert [r["hazard"] for r in rows] == pytest.approx(own.firm.default.intensity.hazards)
        for name in ("default_probability", "cds_bp"):
            assert [r[name] for r in rows] == pytest.approx([getattr(p, name) for p in own.points])


def test_a_bad_firm_costs_only_its_own_rows():
    every = debenture.fit_cds(TABLE, all=True, rate=0.04)
    statuses = ["ok"] * 6 + ["refused"] * 3 + ["ok", "no quote", "ok"]
    assert [row["status"] for row in every.rows()] == statuses
    assert "negative hazard" in rows_of(every, "Bad")[0]["message"]
    assert rows_of(every, "Bad")[0]["desk"] == "y"
    assert not every.complete


def test_dates_and_tiers_are_curves_of_their_own():
    table = {
        "date": ["2024-05-02", "2024-05-03", "2024-05-03", "2024-05-03", "2024-05-03", "soon"],
        "firm": ["A", "A", "A", "B", "B", "C"],
        "tier": ["SNRFOR", "SNRFOR", "SUBLT2", "SNRFOR", "SNRFOR", "SNRFOR"],
        "tenor": ["5Y"] * 6,
        "spread": [60, 120, 180, 70, 75, 90],
    }
    with pytest.warns(debenture.DebentureWarning, match="no date"):
        rows = debenture.fit_cds(table, all=True, rate=0.04).rows()
    assert [row["hazard"] for row in rows[:3]] == pytest.approx([0.01, 0.02, 0.03])
    assert [(row["firm"], row["status"]) for row in rows[3:]] == [(f, "refused") for f in "BBC"]


def test_firms_may_head_the_columns():
    table = {"tenor": ["1Y", "5Y"], "ACME": [60, 60], "Zenith": [120, 120]}
    rows = debenture.fit_cds(table, all=True, rate=0.04).rows()
    assert [(row["firm"], round(row["hazard"], 9)) for row in rows[::2]] == [
        ("ACME", 0.01),
        ("Zenith", 0.02),
    ]


def test_a_bad_flag_is_refused_once():
    with pytest.raises(debenture.InputError, match="--rate"):
        debenture.fit_cds(TABLE, all=True)


def test_the_command_prints_and_writes_every_row(tmp_path, capsys):
    (table := tmp_path / "quotes.csv").write_text("firm,1y,5y\nA,20,60\nB,-5,80\n")
    command = ["fit", "cds", str(table), "--all", "--rate", "4%"]
    assert main([*command, "--json", "--output", str(tmp_path / "out.csv")]) == 1
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["status"] for row in rows] == ["ok", "ok", "refused", "refused"]
    assert main(command) == 1
    assert capsys.readouterr().out == (tmp_path / "out.csv").read_text()
