"""The fits to CDS curves, bond prices, default rates and default-free rates."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Unpack

from debenture.analysis.request import Request
from debenture.api.fits import FitOptions, fitted, fitted_rows
from debenture.api.keywords import number_in
from debenture.errors import refuse
from debenture.files.disk import FilePath
from debenture.files.firm_files import find_firm
from debenture.files.linked_files import with_files_read
from debenture.files.tables.cds import read_cds_quotes
from debenture.files.tables.cds_curves import read_cds_curves
from debenture.files.tables.default_rates import read_default_rates
from debenture.files.tables.issuer_bonds import read_issuers_bonds
from debenture.files.tables.missing_terms import AssumedCall
from debenture.files.tables.options import Choices, TableOptions, by_key
from debenture.files.tables.rates import read_rates
from debenture.files.yield_curves import with_rates_read
from debenture.fitting.market import CdsQuotes, DatedSeries
from debenture.fitting.quotes.bonds import fit_bond_prices
from debenture.fitting.quotes.cds import bootstrap_cds, fit_cds_model
from debenture.fitting.quotes.cds_curves import fit_cds_curves
from debenture.fitting.quotes.default_rates import PROCESSES, fit_default_rates
from debenture.fitting.quotes.firms import hazard_firm
from debenture.fitting.quotes.free_keys import Free
from debenture.fitting.quotes.rate_curve import fit_rate_curve
from debenture.fitting.quotes.rate_history import fit_rate_history
from debenture.fitting.quotes.results import BondFit, CdsFit, CdsFits, DefaultsFit, RatesFit
from debenture.fitting.quotes.search import USUAL_STARTS
from debenture.market.standard_cds import USUAL_RECOVERY
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.model.quantities import is_tenor, parse_years


def fit_cds(
    table: Any,
    *,
    all: bool = False,
    rate: Any = None,
    recovery: float | str | None = None,
    standard: bool = False,
    model: Firm | FilePath | None = None,
    free: Free | None = None,
    set: Mapping[str, Any] | None = None,
    starts: int = USUAL_STARTS,
    seed: int = 0,
    **options: Unpack[FitOptions],
) -> Any:
    """The hazard rates that give one day's CDS quotes, or a `model`'s `free` keys.

    `rate` is a number, a file or a frame. With `standard`, the quotes are those of ISDA contracts.
    A `model` is a firm, which keeps its own rates and recovery unless they are given here.
    The result is a `CdsFit`. With `all` it is a `CdsFits`, of every firm and date in the table.
    """

    def fit_all(reading: TableOptions) -> CdsFits:
        read = read_cds_curves(table, reading.without_rate())
        given = None if recovery is None else number_in("--recovery", recovery, 0, 1)
        notes: dict[object, list[str]] = {}
        shared = find_firm(model) if model is not None else None

        def start(date: object) -> Firm:
            firm, notes[date] = _start(shared, free, set, None, date, rate, given, reading)
            return firm

        def search(quotes: CdsQuotes, firm: Firm) -> CdsFit:
            return fit_cds_model(quotes, firm, standard, free, starts, Request(seed=seed))

        result = fit_cds_curves(read, start, standard, given, None if model is None else search)
        is_assumed = model is None and any(each.quotes.recovery is None for each in read.curves)
        said = [
            *next(reversed(notes.values()), ()),
            *_recovery_notes(None, given, None) * is_assumed,
        ]
        return replace(result, notes=(*result.notes, *said))

    def fit(reading: TableOptions) -> CdsFit:
        quotes = read_cds_quotes(table, reading.without_rate())
        kept = quotes.recovery if recovery is None and model is None else recovery
        firm, notes = _start(model, free, set, quotes.firm, quotes.date, rate, kept, reading)
        if model is None:
            result = bootstrap_cds(quotes, firm, standard)
        else:
            result = fit_cds_model(quotes, firm, standard, free, starts, Request(seed=seed))
        return result._noting(*notes, *_recovery_notes(model, kept, quotes.recovery))

    if all:
        return fitted_rows(fit_all, [table, rate], options)
    return fitted("cds", fit, [table, rate], options)


def fit_bonds(
    table: Any,
    *,
    calls: Any = None,
    assume_call: AssumedCall | None = None,
    rate: Any = None,
    recovery: float | str | None = None,
    model: Firm | FilePath | None = None,
    free: Free | None = None,
    set: Mapping[str, Any] | None = None,
    starts: int = USUAL_STARTS,
    seed: int = 0,
    **options: Unpack[FitOptions],
) -> BondFit:
    """Up to three hazard rates from an issuer's bonds, or the `free` keys of a `model`.

    `calls` and `assume_call` are as for `bonds`, and the other keywords as for `fit_cds`.
    """

    def fit(reading: TableOptions) -> BondFit:
        quotes, sheet = read_issuers_bonds(table, reading.without_rate(), calls, assume_call)
        firm, notes = _start(model, free, set, quotes.issuer, quotes.date, rate, recovery, reading)
        result = fit_bond_prices(
            quotes, sheet, firm, model is not None, free, starts, Request(seed=seed)
        )
        return result._noting(*notes, *_recovery_notes(model, recovery, None))

    return fitted("bonds", fit, [table, rate, calls], options)


def fit_defaults(
    table: Any,
    *,
    leverage: Choices | Mapping[str, float] = (),
    rating: str | None = None,
    drift: float | str = 0.06,
    years: float | str = 10.0,
    process: Literal["cev", "jumps"] = "cev",
    **options: Unpack[FitOptions],
) -> DefaultsFit:
    """Each rating's asset volatility and elasticity, from cumulative default rates up to `years`.

    `leverage` maps ratings to debt over assets. `drift` is the assets' growth after payouts.
    With `process="jumps"`, the intensity and mean size of falls are fitted, and no elasticity.
    """
    if process not in tuple(PROCESSES):
        raise refuse("--process", process, "must be cev or jumps")
    growth = number_in("--drift", drift, -0.5, 0.5)
    longest = number_in("--years", parse_years(years) if is_tenor(years) else years, 0, 1000)
    leverages = leverage if isinstance(leverage, Mapping) else by_key(leverage, rating or "")

    def fit(reading: TableOptions) -> DefaultsFit:
        rates = read_default_rates(table, reading)
        return fit_default_rates(rates, leverages, rating, growth, longest, process)

    return fitted("defaults", fit, [table], options)


def fit_rates(
    table: Any,
    *,
    process: Literal["vasicek", "cir"] = "vasicek",
    yields: Literal["zero", "par"] | None = None,
    model: Firm | FilePath | None = None,
    **options: Unpack[FitOptions],
) -> RatesFit:
    """A short rate's dynamics, from its history or from one day's curve.

    They go into the firm `model`, or else into one that never defaults. `curve_type` says what
    a curve's quotes are, where its headings do not; `yields` is an older name for it.
    """
    if process not in ("vasicek", "cir"):
        raise refuse("--process", process, "must be vasicek or cir")
    if yields not in ("zero", "par", None):
        raise refuse("--yields", yields, "must be zero or par")
    if yields is not None and options.get("curve_type") not in (None, yields):
        raise refuse("--yields", yields, "contradicts --curve-type; give only one of the two")

    def fit(reading: TableOptions) -> RatesFit:
        rates = read_rates(table, reading, yields)
        day = rates.dates[-1] if isinstance(rates, DatedSeries) else rates.date
        firm = edited(hazard_firm(), {"date": day and str(day)})
        firm = firm if model is None else find_firm(model)
        if isinstance(rates, DatedSeries):
            result = fit_rate_history(rates, firm, process)
        else:
            result = fit_rate_curve(rates, firm, process)
        result = replace(result, _source={"caveats": [*result.warnings, *result.notes]})
        if model is None:
            return result._noting(
                "The firm has no assets and a hazard rate of 0, so it never defaults."
            )
        return result

    return fitted("rates", fit, [table], options)


def _start(
    model: Firm | FilePath | None,
    free: Free | None,
    changes: Mapping[str, Any] | None,
    name: str | None,
    date: object,
    rate: Any,
    recovery: float | str | None,
    reading: TableOptions,
) -> tuple[Firm, list[str]]:
    """The firm on the day of the quotes, with its files read, and notes on how they were."""
    if model is None and (free or changes):
        raise refuse("--free" if free else "--set", None, "needs a firm; give --model FIRM")
    if model is None and rate is None:
        raise refuse("--rate", None, "give the default-free rate, such as 0.04, or a curve file")
    firm = hazard_firm() if model is None else find_firm(model)
    given = {
        "name": name,
        "date": date and str(date),
        "rates": None if rate is None else {"rate": 0},
        "recovery": None
        if recovery is None
        else {"rule": "face", "rate": number_in("--recovery", recovery, 0, 1)},
    }
    firm = edited(firm, {key: value for key, value in given.items() if value is not None})
    notes: list[str] = []
    if rate is not None:
        # The changes come last, but the date among them picks the rates' row.
        firm = edited(firm, {key: value for key, value in (changes or {}).items() if key == "date"})
        firm = with_rates_read(firm, rate, reading.curve_type, reading, notes)
        reading = replace(reading, curve_type=None)
    firm = edited(firm, changes or {})
    return with_files_read(firm, None, reading.curve_type, reading, notes), notes


def _recovery_notes(model: object, used: object, quoted: float | None) -> list[str]:
    if used is None and model is None:
        return [f"The recovery is taken as {USUAL_RECOVERY:.0%} of face. Set it with --recovery."]
    if used is None and quoted is not None:
        return [f"The model's own recovery is used. For the table's, give --recovery {quoted:g}."]
    return []
