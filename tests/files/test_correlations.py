"""Tables of correlations between sectors, and of links between firms."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.optimize import minimize

from debenture import InputError
from debenture.files.tables.correlations import read_correlations
from debenture.files.tables.links import read_links
from debenture.fitting.correlation.matrices import nearest, nearest_rounded

SECTORS = ["Energy", "Banks", "Real Estate"]
MATRIX = np.array([[0.36, 0.12, 0.09], [0.12, 0.25, 0.12], [0.09, 0.12, 0.09]])
FACTORS = np.array([[1, 0.4, 0.5], [0.4, 1, 0.8], [0.5, 0.8, 1]])
HEAD = ",Energy,Banks,Real Estate\n"


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text)
        return path

    return write


def square(matrix, sectors=SECTORS):
    return pd.DataFrame(matrix, sectors, sectors)


@pytest.mark.parametrize(
    "table",
    [
        square(MATRIX),
        square(MATRIX).iloc[::-1],
        square(MATRIX).stack(),
        square(100 * MATRIX),
        square(MATRIX).assign(source="ours", sector=SECTORS).to_csv(index=False),
        pl.DataFrame(MATRIX, SECTORS),
        square(MATRIX).to_csv(sep=";", decimal=","),
        HEAD + "Energy,.36\nBanks,.12,.25\nReal Estate,.09,.12,.09\n",
        HEAD + "energy,36%,12%,9%\nbanks,,25%,12%\nreal-estate,,,9%\n",
        "a,b,rho\nEnergy,Energy,.36\nBanks,Energy,.12\nBanks,Banks,.25\nEnergy,Real Estate,.09\n"
        "Real Estate,Banks,.12\nReal Estate,Real Estate,.09\n",
    ],
)
def test_every_form_gives_the_loadings_and_factors_in_the_books_order(table, written):
    read = read_correlations(written(table) if isinstance(table, str) else table, SECTORS[::-1])
    assert read.own == pytest.approx([0.09, 0.25, 0.36])
    assert read.factors == pytest.approx(FACTORS[::-1, ::-1])
    assert read.remarks() == ()


@pytest.mark.parametrize("sectors", [[10, 15, 20], ["Sector 1", "Sector 2", "Sector 3"]])
def test_sectors_may_be_numbered(sectors, written):
    for table in (frame := square(MATRIX, sectors), written(frame.to_csv())):
        assert read_correlations(table, list(map(str, sectors))).factors == pytest.approx(FACTORS)


@pytest.mark.parametrize(
    ("matrix", "said"),
    [
        (MATRIX + 0.05 * np.eye(3, k=2), "Energy with Real Estate is both 0.14 and 0.09"),
        ([[0.2, 0.3, 0], [0.3, 0.2, 0], [0, 0, 0.2]], r"Energy with Banks is 0.3 \(at most 0.2 "),
        ([[0.2, 0.19, 0.19], [0.19, 0.2, 0], [0.19, 0, 0.2]], "not positive semi-definite"),
        ([[0, 0.1, 0.1], [0.1, 0.2, 0.1], [0.1, 0.1, 0.2]], r"at most 0 "),
        (FACTORS, "1s on its diagonal"),
    ],
)
def test_an_invalid_matrix_is_refused_and_the_one_offered_is_taken(matrix, said, written):
    with pytest.raises(InputError, match=said) as refusal:
        read_correlations(square(matrix), SECTORS)
    read = read_correlations(written(str(refusal.value).split("\n", 1)[1]), SECTORS)
    assert np.linalg.eigvalsh(read.factors)[0] > -1e-12
    assert read.readings == ()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (",Energy,Banks\nEnergy,.3,.1\nBanks,.1,.2\n", "lacks the book's sectors Real Estate"),
        (HEAD + "Energy,.3\nBanks,.1,.2\nReal Estate,,.1,.2\n", "for Energy with Real Estate"),
        (HEAD + "Energy,.3\nBanks,.1,.2\nProperty,.1,.1,.2\n", "Property, Real Estate as a row"),
        (HEAD + "Energy,.3\nBanks,.1,1\nReal Estate,.1,.1,.2\n", "Banks with itself = 1"),
        (HEAD + "Energy,.3\nBanks,10,.2\nReal Estate,.1,.1,.2\n", "Energy with Banks = 10"),
        (HEAD + "Energy,.3\nBanks,low,.2\nReal Estate,.1,.1,.2\n", 'line 3, Energy = "low"'),
        ("a,b,rho\nBanks,Banks,.2\nBanks,Banks,.3\n", "Banks with Banks twice"),
    ],
)
def test_a_fault_is_named(text, said, written):
    with pytest.raises(InputError, match=said):
        read_correlations(written(text), SECTORS)


def test_one_factor_typed_to_three_decimals_is_one_factor():
    read = read_correlations(square([[0.12, 0.17], [0.17, 0.24]], ["a", "b"]), ["a", "b"])
    assert (read.factors == 1).all()


def test_the_nearest_matrix_is_what_a_search_over_loadings_finds():
    random = np.random.default_rng(0)
    matrix, own = random.uniform(-0.1, 0.3, (5, 5)), random.uniform(0.05, 0.3, 5)
    np.fill_diagonal(matrix, own)

    def made(flat):
        rows = flat.reshape(5, 5)
        rows = rows * (np.sqrt(own) / np.linalg.norm(rows, axis=1))[:, None]
        return rows @ rows.T

    best = minimize(lambda x: ((made(x) - matrix) ** 2).sum(), random.normal(size=25), tol=1e-10)
    assert nearest(matrix) == pytest.approx(made(best.x), abs=1e-5)
    assert nearest_rounded(matrix) == pytest.approx(made(best.x), abs=5e-4)


FIRMS = ["Acme", "Bolt Inc.", "Core"]


def test_links_are_read_with_their_units(written):
    text = "Supplier,Firm,Jump\nbolt inc,Acme,5%\nAcme,Core,200bp\nCore,Acme,0.5\n"
    links = read_links(written(text), FIRMS)
    assert (links.counterparty.tolist(), links.firm.tolist()) == ([1, 0, 2], [0, 2, 0])
    assert links.jump == pytest.approx([0.05, 0.02, 0.5])
    assert links.remarks() == ()
    large = read_links({"firm": ["Acme"], "counterparty": ["Core"], "jump": [5]}, FIRMS)
    assert "500% a year" in large.remarks()[0]


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("Acmee,Core,.1\nCore,Dyno,.1", r"no firm Acmee \(line 2\), Dyno \(line 3\).*first Acme"),
        ("Acme,Acme,.1", "is the firm itself"),
        ("Acme,Core,.1\nAcme,Core,.2", "line 3.*on an earlier line"),
        ("Acme,Core,.1\nCore,Acme,", "line 3, jump"),
        ("Acme,Core,-.1", "from 0 to 50"),
        ("Acme,,.1", "name the firm"),
    ],
)
def test_a_bad_link_is_named(rows, said, written):
    with pytest.raises(InputError, match=said):
        read_links(written(f"firm,counterparty,jump\n{rows}\n"), FIRMS)
