import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from debenture.errors import InputError
from debenture.files.tables.outcomes import IN_DEFAULT, UNOBSERVED, later, read_outcomes
from debenture.files.tables.table import Table

NAN = np.nan


def outcomes(until=None, **columns):
    table = Table(columns)
    return read_outcomes(table, table.headed("event", "--default"), until), table


@pytest.mark.parametrize(
    "cells",
    [
        [1, 0, None],
        [1.0, 0.0, NAN],
        [True, False, None],
        ["Yes", "N", ""],
        ["failed", "alive", "NA"],
    ],
)
def test_a_flag_is_taken_as_it_stands(cells):
    assert_array_equal(outcomes(event=cells)[0].within(3), [1, 0, NAN])


def test_a_blank_is_no_default_only_where_there_is_no_zero():
    found, table = outcomes(event=[1, None, None])
    assert_array_equal(found.within(1), [1, 0, 0])
    assert "blank is taken as no default" in table.findings[0]


@pytest.mark.parametrize("none", [None, 0, 9999])
@pytest.mark.parametrize("kind", [int, float])
def test_years_of_default(none, kind):
    found, table = outcomes(
        firm=list("aaaabbbb"),
        year=[kind(year) for year in (2001, 2002, 2003, 2004)] * 2,
        event=[kind(2003)] * 4 + [none] * 4,
    )
    assert_array_equal(found.within(1), [0, 1, NAN, NAN, 0, 0, 0, NAN])
    assert_array_equal(found.within(2), [1, 1, NAN, NAN, 0, 0, NAN, NAN])
    assert found.unknown(1)[IN_DEFAULT].sum() == 2
    assert not table.findings


def test_a_default_on_the_horizons_last_day_counts_and_one_on_the_rows_day_does_not():
    events = ["2020-03-15", "2020-03-16", "2021-03-15", "2021-03-16", "soon"]
    found, _ = outcomes("2021", date=["2020-03-15"] * 5, event=events)
    assert_array_equal(found.within(1), [NAN, 1, 1, 0, NAN])
    assert found.faults["event is not a date"].tolist() == [0, 0, 0, 0, 1]


def test_a_row_that_is_cut_short_is_left_out_even_if_it_defaulted():
    found, _ = outcomes("2020-09-30", date=["2019-12-31"] * 2, event=["2020-02-01", None])
    assert found.unknown(1)[UNOBSERVED].all()
    assert_array_equal(found.within(0.75), [1, 0])


def test_a_default_on_one_row_holds_for_the_firms_others():
    found, _ = outcomes(
        2030,
        firm=["a"] * 5 + [None, None],
        year=[2001, 2002, 2005, 2006, 2009, 2001, 2001],
        event=[None, 2003, None, 2007, None, 2002, None],
    )
    assert_array_equal(found.within(2), [1, 1, 1, 1, NAN, 1, 0])


@pytest.mark.parametrize(("count", "end"), [(3, "2020-12-31"), (30, "2020-06-30")])
def test_observation_ends_with_the_year_unless_defaults_stop_too_soon(count, end):
    events = np.datetime64("2020-06-20") - 5 * np.arange(count)
    assert str(outcomes(date=["2019-12-31"] * count, event=events)[0].end) == end


def test_a_year_of_default_beside_dated_rows():
    found, table = outcomes(
        date=["2015-12-30", "2015-12-30", "2016-01-04"], event=[2016, 2015, 2016]
    )
    assert_array_equal(found.within(1)[:2], [1, NAN])
    assert not table.findings
    assert "1 July" in outcomes(date=["2015-05-30"], event=[2016])[1].findings[0]


def test_a_months_end_goes_to_a_months_end():
    dates = np.array(["2019-06-30", "2019-08-30", "NaT"], "datetime64[D]")
    assert later(dates, 0.5).tolist() == [
        datetime.date(2019, 12, 31),
        datetime.date(2020, 2, 29),
        None,
    ]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"event": [0.2, 0.3]}, "no flag, date or year"),
        ({"event": [None, None], "x": [1, 2]}, "is empty"),
        ({"event": [2019, None]}, "--column date=NAME"),
        ({"event": [1, 0], "until": 2020}, "has flags"),
        ({"event": [2019], "year": [2018], "until": "later"}, "is not a date"),
    ],
)
def test_refusals(columns, message):
    with pytest.raises(InputError, match=message):
        outcomes(**columns)
