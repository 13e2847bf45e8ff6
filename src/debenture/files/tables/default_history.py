"""A table to score beside what then happened to its firms, for a scorecard's fit."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from debenture.errors import refuse
from debenture.files.tables import forecasts, score_tables
from debenture.files.tables.options import TableOptions
from debenture.files.tables.outcomes import (
    IN_DEFAULT,
    NO_FLAG,
    Outcomes,
    later,
    read_outcomes,
    row_columns,
)
from debenture.files.tables.streams import whole_table
from debenture.fitting.market import Flags, how_read
from debenture.numerics.arrays import Floats
from debenture.scoring.backtest import Forecasts, LeftOut
from debenture.scoring.calibration import without_overlap
from debenture.scoring.features import Columns
from debenture.scoring.hazard import YEARS

_APART = 354  # days between the rows of a firm that are fitted
_NO_SIZE = "The dollar value of the money is unknown, so size is left out; give --usd-per-unit."


def read_default_history(
    source: Any, default: str, usd_per_unit: object, observed_until: object, options: TableOptions
) -> tuple[Forecasts, Columns, Floats, Floats]:
    """The rows to fit: their account, their inputs, their years to default and of observation."""
    readers, remarks = score_tables.open_score_rows(source, options, usd_per_unit)
    if len(readers) > 1:
        raise refuse("table", None, f"got {len(readers)} tables; join them into one")
    stream, head = readers[0].stream, readers[0].stream.head
    event = head.headed(default, "--default")
    if readers[0].reads(event):
        raise refuse("--default", default, "is one of the inputs; name the column of outcomes")
    inputs = score_tables.whole_table(readers)
    is_whole = ~np.concatenate([block.slipped for block in stream.blocks([event])])
    columns = {name: values[is_whole] for name, values in inputs.numbers.items()}
    table = whole_table(stream, {event, *row_columns(head, event), head.find("firm")})
    outcomes, heading = read_outcomes(table, event, observed_until), table.heading(event)
    if outcomes.flags is not None and (forecasts.term_in(heading) or 1) != 1:
        raise refuse("--default", heading, "must flag a default within one year; or give its date")
    wait, seen = _years(outcomes, heading)
    is_sound = (inputs.faults[is_whole] == "") & (columns["equity"] > 0)
    is_sound &= (columns["liabilities"] >= 0) & (
        columns["equity"] + columns["liabilities"] < np.inf
    )
    faults = {"equity or liabilities is missing or out of range": ~is_sound} | outcomes.faults
    used, left_out = np.ones(len(wait), bool), list(forecasts.unread(table))

    def leave(reason: str, rows: Flags, kind: Any) -> None:
        if (rows := rows & used).any():
            lines = tuple(table.lines[rows][:100].tolist())
            left_out.append(
                LeftOut(reason, int(rows.sum()), int((wait[rows] == 1).sum()), lines, kind)
            )
            used[rows] = False

    for reason, rows in (faults | outcomes.unknown(1)).items():
        kind = "missing" if reason == NO_FLAG else "censored"
        leave(reason, rows, "bad" if reason in faults else kind)
    if not used.any():
        reasons = "; ".join(f"{each.rows:,} for this reason: {each.reason}" for each in left_out)
        raise table.refusal(f"no row is left ({reasons})")
    remarks = [_NO_SIZE if each == score_tables.NO_SIZE else each for each in remarks]
    remarks += [*table.findings, *forecasts.doubts(outcomes, used, 1, heading)]
    if inputs.lapses is not None and len(lapses := [x for x in inputs.lapses[is_whole][used] if x]):
        remarks.append(
            f"{len(lapses):,} rows are fitted without one of their inputs, as: {lapses[0]}"
        )
    if outcomes.dates is not None and (dated := used & ~np.isnat(outcomes.dates)).any():
        days = outcomes.dates[dated].astype(np.int64)
        dated[dated] = ~without_overlap(outcomes.firms[dated], days, _APART)
        leave(
            "within a year of the firm's last fitted row, so used only as history",
            dated,
            "censored",
        )
    account = Forecasts(
        source=Path(table.source).name,
        default=heading,
        horizon=1.0,
        probabilities={},
        defaulted=wait[used] == 1,
        firms=np.unique(outcomes.firms[used], return_inverse=True)[1],
        dates=None if outcomes.dates is None else outcomes.dates[used],
        observed_until=None if outcomes.end is None else str(outcomes.end),
        left_out=tuple(left_out),
        warnings=tuple(dict.fromkeys(remarks)),
        notes=how_read([each.replace("the horizon", "a year") for each in table.readings]),
    )
    return account, {name: each[used] for name, each in columns.items()}, wait[used], seen[used]


def _years(outcomes: Outcomes, heading: str) -> tuple[Floats, Floats]:
    """The year in which each row's firm defaults, and for how many years that would be known."""
    dated = _as_dates(outcomes)
    if dated and outcomes.flags is not None:
        is_late = dated.unknown(1)[IN_DEFAULT][outcomes.flags == 1]
        if is_late.sum() > len(is_late) / 4:
            remedy = "stays 1 on a firm's rows for over a year; flag only the year before a default"
            raise refuse("--default", heading, f"{remedy}, or give its date")
    each = [outcomes.within(1), *(dated.within(years) for years in YEARS[1:].tolist() if dated)]
    happened = np.column_stack(each)
    wait = np.where((happened == 1).any(axis=1), (happened == 1).argmax(axis=1) + 1, np.nan)
    return wait, np.cumprod(~np.isnan(happened), axis=1).sum(axis=1).astype(float)


def _as_dates(outcomes: Outcomes) -> Outcomes | None:
    """In a panel of flags, a firm defaults a year after its first flagged row."""
    if outcomes.flags is None:
        return outcomes
    if outcomes.dates is None or np.bincount(outcomes.firms).max() == 1:
        return None
    if not (is_known := ~np.isnan(outcomes.flags) & ~np.isnat(outcomes.dates)).any():
        return None
    ends, flagged = later(outcomes.dates, 1), outcomes.flags == 1
    first = np.full(outcomes.firms.max() + 1, "NaT", "datetime64[D]")
    np.fmin.at(first, outcomes.firms[flagged], ends[flagged])
    faults = outcomes.faults | {"no date": ~is_known}
    defaults, end = first[outcomes.firms], ends[is_known].max()
    return replace(outcomes, flags=None, defaults=defaults, end=end, faults=faults)
