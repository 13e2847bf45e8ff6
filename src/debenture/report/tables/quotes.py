"""The fits to quotes, as tables."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from debenture.fitting.intensity.results import IntensityFit
from debenture.fitting.quotes.results import (
    BondFit,
    CdsFit,
    CdsFits,
    DefaultsFit,
    FittedKey,
    RatesFit,
)
from debenture.model.firm import Firm
from debenture.report.tables.cells import PD, figure, figures, percent, table
from debenture.report.tables.digits import MISSING

_MOST_ROWS, _MOST_MESSAGES = 40, 10


def cds_fit(result: CdsFit) -> Iterator[RenderableType]:
    yield from _parameters(result.parameters)
    intensity = None if result.parameters else result.firm.default.intensity
    yield table(
        {
            "years": f"{point.maturity:.4g}",
            "quote bp": f"{point.quote_bp:g}",
            "CDS bp": figure(point, "cds_bp"),
            **(
                {"hazard\nrate %": percent(intensity.hazards[at], 0.0)}
                if intensity
                else {"residual bp": _signed(point.residual_bp, 2)}
            ),
            **figures(point, PD),
        }
        for at, point in enumerate(result.points)
    )
    if result.parameters:
        yield Text(f"The median error is {result.median_relative_error:.2%} of the spread.")
    yield from _terms(result.firm)


def cds_fits(result: CdsFits) -> Iterator[RenderableType]:
    def cell(value: object, form: str = "", scale: int = 1) -> str:
        return "" if value is None else format(value * scale, form)  # type: ignore[operator]

    rows = result.rows()
    yield table(
        {
            "firm": cell(row["firm"]),
            "date": cell(row["date"]),
            "years": cell(row["maturity"], ".4g"),
            "quote bp": cell(row["quote_bp"], "g"),
            **(
                {"hazard\nrate %": cell(row["hazard"], ".3f", 100)}
                if "hazard" in row
                else {"residual bp": cell(row["residual_bp"], "+.2f")}
            ),
            "default\nprobability %": cell(row["default_probability"], ".3f", 100),
            "status": row["status"],
        }
        for row in rows[:_MOST_ROWS]
    )
    if len(rows) > _MOST_ROWS:
        yield Text(f"These are the first {_MOST_ROWS} rows. --output FILE takes them all.")
    yield from map(Text, (*result.notes, *cds_fits_summary(result)))


def cds_fits_summary(result: CdsFits) -> list[str]:
    """The count of each status, and the first messages."""
    rows = result.rows()
    counts = ", ".join(f"{n:,} {key}" for key, n in Counter(r["status"] for r in rows).items())
    said = dict.fromkeys(
        f"{' on '.join(filter(None, [row['firm'] or 'No firm', row['date']]))}: {row['message']}"
        for row in sorted(rows, key=lambda row: row["status"] != "refused")
        if row["message"] and row["status"] != "no quote"
    )
    more = [f"The rows have {len(said) - _MOST_MESSAGES:,} more messages."]
    lines = [*list(said)[:_MOST_MESSAGES], *more * (len(said) > _MOST_MESSAGES)]
    return [f"{len(rows):,} rows: {counts}.", *lines]


def bonds_fit(result: BondFit) -> Iterator[RenderableType]:
    yield from _parameters(result.parameters)
    if (intensity := result.firm.default.intensity) and intensity.times:
        steps = ", ".join(f"{time:.3g}" for time in intensity.times)
        yield Text(f"The hazard rate steps at {steps} years.")
    yield table(
        {
            "bond": bond.name,
            "maturity": bond.maturity_date,
            "quote": f"{bond.quote:.3f}",
            "clean\nprice": figure(bond, "clean_price"),
            "residual": _signed(bond.residual, 3),
            "quote's\nZ-spread bp": f"{bond.quote_z_spread_bp:.1f}",
            "residual\nbp": _signed(bond.residual_bp, 1),
        }
        for bond in result.bonds
    )
    yield Text(f"The root mean square error is {result.rms_error_bp:.1f} bp.")
    yield from _terms(result.firm)


def defaults_fit(result: DefaultsFit) -> Iterator[RenderableType]:
    yield table(
        {
            "rating": fit.rating,
            "leverage %": f"{100 * fit.leverage:.1f}",
            "volatility %": f"{100 * fit.volatility:.1f}",
            **(
                {"elasticity": f"{fit.elasticity:.2f}"}
                if fit.jump_intensity is None
                else {
                    "jumps\na year": f"{fit.jump_intensity:.3g}",
                    "mean fall\nin the log": f"{fit.jump_down_mean:.3g}",
                }
            ),
            "misfit": f"{100 * fit.misfit:.2f}",
            "lognormal\nmisfit": f"{100 * fit.lognormal_misfit:.2f}",
        }
        for fit in result.ratings
    )
    yield Text("A misfit is the mean absolute error in implied volatility, in points.")
    yield table(
        {
            "rating": fit.rating,
            "years": f"{point.years:g}",
            "table's\ndefault rate %": f"{100 * point.default_rate:.3g}",
            "model's\nprobability %": f"{100 * point.default_probability:.3g}",
        }
        for fit in result.ratings
        for point in fit.points
    )


def rates_fit(result: RatesFit) -> Iterator[RenderableType]:
    yield from _parameters(result.parameters)
    if result.points:
        yield table(
            {
                "years": f"{point.maturity:.4g}",
                "zero rate %": f"{100 * point.quote_zero_rate:.3f}",
                "model %": f"{100 * point.zero_rate:.3f}",
                "residual bp": _signed(point.residual_bp, 1),
            }
            for point in result.points
        )
    else:
        last = result.steps[-1]
        yield Text(
            f"{result.observations:,} rates, ending at {last.rate:.3%} on {last.date}. The "
            f"log-likelihood is {result.log_likelihood:,.2f}."
        )


def intensity_fit(result: IntensityFit) -> Iterator[RenderableType]:
    def cell(value: float | None, digits: int) -> str:
        return MISSING if value is None else f"{value + 0.0:.{digits}g}"

    yield table(
        {
            "parameter": each.key,
            "real-world": cell(each.value, 4),
            "standard\nerror": cell(each.standard_error, 2),
            "95% ±": cell(each.error, 2),
            "risk-neutral,\nin the firm": cell(each.risk_neutral, 4),
        }
        for each in result.parameters
    )
    last = result.history[-1]
    yield Text(
        f"{result.observations:,} quotes over {result.years:.1f} years. The last, "
        f"{last.quote_bp:g} bp, gives a hazard rate of {last.hazard:.3%}. The signal is "
        f"{last.signal:+.3f}, at a decay of {result.decay:.3g}."
    )
    yield from _terms(result.firm)


def _parameters(parameters: Sequence[FittedKey]) -> Iterator[RenderableType]:
    if parameters:
        yield table(
            {
                "key": each.key,
                "value": f"{each.value:.5g}",
                "standard\nerror": f"{each.standard_error:.2g}" if each.error else MISSING,
                "95% ±": f"{each.error:.2g}" if each.error else MISSING,
                "bounds": f"{each.low:.4g} to {each.high:.4g}",
            }
            for each in parameters
        )


def _terms(firm: Firm) -> Iterator[Text]:
    if firm.recovery.rule == "face":
        day = f" The date is {firm.date}." if firm.date else ""
        yield Text(f"Recovery is {100 * (firm.recovery._rate_of(1) or 0):.4g}% of face.{day}")


def _signed(number: float, places: int) -> str:
    return f"{round(number, places) + 0.0:+.{places}f}"
