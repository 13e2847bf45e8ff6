import datetime
import json

import pytest

import debenture
from debenture import InputError
from debenture.cli import main
from tests.helpers import one_bond

TREASURY = """Date,"1 Mo","1.5 Mo","6 Mo","2 Yr","10 Yr"
3/15/2024,5.50,5.45,5.30,4.70,4.30
3/14/2024,,,,,
03/13/24,5.40,,5.20,4.60,N/A
"""
NEWEST = {
    "maturities": [1 / 12, 0.125, 0.5, 2, 10],
    "par_yields": [0.055, 0.0545, 0.053, 0.047, 0.043],
}
OLDEST = {"maturities": [1 / 12, 0.5, 2], "par_yields": [0.054, 0.052, 0.046]}
FIRM = '[rates]\ncurve = "yields.csv"\n[assets]\nvalue = 100\nvolatility = 0.25\n'
FIRM += '[[debt]]\nname = "bond"\nface = 70\nmaturity = 5\n'


@pytest.fixture
def points(tmp_path):
    def read(text, date=None):
        (tmp_path / "yields.csv").write_text(text, "utf-8")
        (tmp_path / "firm.toml").write_text(f"date = {date}\n" * bool(date) + FIRM)
        return debenture.load(tmp_path / "firm.toml").rates.curve.to_dict()

    return read


def test_the_row_is_that_of_the_firm_s_date(points):
    assert points(TREASURY) == points(TREASURY, "2024-03-17") == NEWEST
    assert points(TREASURY, "2024-03-13") == points(TREASURY, "2024-03-14") == OLDEST
    with pytest.warns(debenture.DebentureWarning, match="that of 2024-03-15"):
        assert points(TREASURY, "2024-04-30") == NEWEST
    with pytest.raises(InputError, match="before the first row, 2024-03-13"):
        points(TREASURY, "2023-01-01")


@pytest.mark.parametrize(
    ("cells", "yields"),
    [
        ("0.0531,0.0462", [0.0531, 0.0462]),
        ("0.05,0.12", [0.0005, 0.0012]),
        ("-0.125,0.034", [-0.00125, 0.00034]),
    ],
)
def test_the_treasury_s_headings_may_be_over_decimals(points, cells, yields):
    assert points(f"Date,3 Mo,2 Yr\n2024-01-02,{cells}\n")["par_yields"] == yields


@pytest.mark.parametrize(
    "text", ["1;3.412\n2;3.236\n", "1;3,412\n2;3,236\n", "1\t3.412\n2\t3.236\n"]
)
def test_no_rate_is_in_the_thousands(points, text):
    assert points(f"years{text[1]}rate\n{text}")["zero_rates"] == [0.03412, 0.03236]


def test_one_tenor_is_a_curve(points):
    assert points("Date,10 Yr\n2024-01-02,4.1\n") == {"maturities": [10], "par_yields": [0.041]}


def test_months_come_first_in_silence_only_under_the_treasury_s_headings(points):
    rows = "\n01/02/2024,4.5,4\n01/03/2024,5.5,5\n01/08/2024,6.5,6\n"
    assert points("DATE,1 MO,2 YR" + rows, "2024-01-04")["par_yields"] == [0.055, 0.05]
    with pytest.warns(debenture.DebentureWarning, match="Months are taken to come first"):
        assert points("date,ois 1m,ois 2y" + rows, "2024-01-04")["ois_rates"] == [0.055, 0.05]


def test_a_spreadsheet_s_copy_reads_the_same(points):
    text = "Par yields;\n\nDate;1 Mo;6 Mo;2 Yr\n12/03/2024;1;1;1\n13/03/2024;5,40;5,20%;4,6\n"
    assert points(text) == OLDEST


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("0.5,0.04\n2,0.05\n", "zero_rates"),
        ("maturity,rate\n6m,4%\n2y,5%\n", "zero_rates"),
        ("# note\nmaturity,rate,\n0.5,0.04,\n2,0.05,\n", "zero_rates"),
        ("rate,maturity\n0.04,0.5\n0.05,2\n", "zero_rates"),
        ("months,rate\n6,0.04\n24,0.05\n", "zero_rates"),
        ("maturity,SOFR zero rate\n0.5,4\n2,5\n", "zero_rates"),
        ("Tenor;Par yield (%)\n0,5;4\n2;5\n", "par_yields"),
        ("years\tdiscount factor\n0.5\t0.04\n2\t0.05\n", "discount_factors"),
    ],
)
def test_two_columns(points, text, kind):
    assert points(text) == {"maturities": [0.5, 2], kind: [0.04, 0.05]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("maturity,rate\n1,0.5\n", r"decimal or percent.*rate \(%\)"),
        ("maturity,rate\nn/a,0.04\n2,0.05\n", "line 2, maturity .*is not a maturity"),
        ("date,1y,2y\n2024-01-02,4.8,4.3\n", "--curve-type"),
        ("Date,1 Yr,10 Yr\n2024-01-02,0.05,0.04\n", "decimal or percent"),
        ("DATE,DGS1\n2024-01-02,4.8\n", "maturities in years"),
        (TREASURY.replace("4.70", "4.7o"), 'line 2, 2 Yr = "4.7o"'),
        (TREASURY.replace("3/15/2024", "soon"), "is not a date"),
        (TREASURY.replace(",4.70,4.30", ",4.7"), "line 2: has more or fewer cells"),
        (TREASURY.replace("03/13", "03/15"), "different values .*lines: 2, 4"),
        ("maturity,rate\n1,\n2,0.05\n", "line 2, rate .*has no rate"),
        ("tenor,swap rate\n1,0.04\n", "--curve-type"),
    ],
    ids=range(12),
)
def test_a_bad_file_is_explained(points, text, words):
    with pytest.raises(InputError, match=f"rates.curve: in .*yields.csv: .*{words}"):
        points(text)


def test_paths_end_before_pricing(points, tmp_path, monkeypatch, capsys):
    points(TREASURY)
    values = [
        debenture.price(one_bond(70, 5, rate={"curve": curve})).claims["bond"].value
        for curve in (OLDEST, NEWEST)
    ]
    days = [datetime.date(2024, 3, 13), "2024-03-15"]
    swept = debenture.sweep(tmp_path / "firm.toml", {"date": days})
    assert [run.result.claims["bond"].value for run in swept.runs] == values
    assert main(["price", str(tmp_path / "firm.toml"), "--set", "date=2024-03-13", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["claims"]["bond"]["value"] == values[0]

    built = one_bond(70, 5, rate={"curve": "yields.csv"})
    with pytest.raises(InputError, match="cannot be read"):
        debenture.price(built)
    with pytest.raises(InputError, match="set it whole"):
        debenture.price(built, set={"rates.curve.par_yields": [0.04]})
    monkeypatch.chdir(tmp_path)
    result = debenture.price(one_bond(70, 5), set={"rates.curve": "yields.csv"})
    assert result.claims["bond"].value == values[1]
    debenture.save(built, "saved.json")
    assert json.loads((tmp_path / "saved.json").read_text())["rates"] == {"curve": NEWEST}
