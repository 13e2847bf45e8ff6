"""The estimates, the firm that they give, and what to say of both."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from debenture.errors import refuse
from debenture.fitting.intensity.moments import (
    Dynamics,
    Implied,
    Moments,
    long_run_covariance,
    scaled_regression,
)
from debenture.fitting.intensity.results import HazardDay, HazardParameter, IntensityFit
from debenture.fitting.intensity.sample import TENOR, SpreadHistory, fresh_rows, steps_of
from debenture.fitting.quotes.firms import NO_LIQUIDITY, hazard_firm
from debenture.market.calendars import DAYS_A_YEAR
from debenture.model.edits import edited
from debenture.model.firm import Firm
from debenture.numerics.arrays import Floats

_Z = float(ndtri(0.975))
_SHARES = (0.0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1.0)
_DECAYS = 2.0 ** np.arange(-2, 4.1, 0.5)
_USUAL_DECAY = 1.0
_MOST_NEGATIVE, _FEW_NEGATIVE = 0.2, 0.05  # shares of the dates
_BIAS = 4.0  # in the reversion, times the years of data
_DICKEY_FULLER = 2.86  # standard errors, at 5%
_FASTEST = 6.0  # of the reversions that are believable
_NOISY = -0.2  # the correlation of one surprise with the next


def fit_history(
    history: SpreadHistory,
    recovery: float,
    decay: float | None = _USUAL_DECAY,
    share: float | None = None,
    frequency: str = "weekly",
) -> IntensityFit:
    """A `decay` or a priced `share` of None is chosen from the data."""
    rows = fresh_rows(history, frequency, min(1 / (decay or _USUAL_DECAY), 1.0))
    warnings, notes, span = list(history.remarks()), list(history.notes()), None
    if decay is None:
        decay, span = _profile(history, rows, warnings, notes)
    steps = steps_of(history, rows, decay)
    with np.errstate(all="ignore"):
        moments, at, path = _climb(Moments(history, steps, 1 - recovery, decay, 0.0), share)
        covariance, (surprises, _) = moments.covariance(at), moments.surprises(at)
    if not (np.diag(covariance) > 0).all():
        raise refuse("history", None, "cannot tell the parameters apart; give a longer one")
    years = float(steps.years.sum())
    parameters = _parameters(at, covariance, moments)
    doubts = list(_doubts(parameters, path, surprises / np.sqrt(steps.spreads * steps.years)))
    assumed = _assumption(moments.share, share is None)
    if share is None and moments.share < 1:
        doubts.append(assumed.pop())
    if repeats := int(np.sum(np.diff(history.spreads) == 0)):
        notes.append(f"Quotes that repeat the one before are not fitted: there are {repeats:,}.")
    if gaps := len(rows) - 1 - len(steps.starts):
        notes.append(f"Steps across a gap are not fitted: there are {gaps}.")
    if abs(at.signal_loading) < _Z * covariance[2, 2] ** 0.5:
        notes.append("The loading on the signal cannot be told from zero.")
    notes.append(
        f"The steps are {frequency} or longer, from {history.dates[rows[0]]}. The reversion is "
        f"biased upward, by up to about {_BIAS / years:.2g} for so many years."
    )
    residuals = dict(zip(rows[steps.starts + 1].tolist(), (-1e4 * surprises).tolist(), strict=True))
    quoted = zip(history.dates, history.spreads, steps.every_signal, path.hazards, strict=True)
    return IntensityFit(
        firm=_firm(moments, at, path, recovery),
        observations=len(rows),
        parameters=parameters,
        priced_share=moments.share,
        reversion_bias=_BIAS / years,
        decay=decay,
        decay_range=span,
        years=years,
        history=tuple(
            HazardDay(
                date=str(date),
                quote_bp=round(1e4 * float(spread), 9),
                signal=float(signal),
                hazard=float(hazard),
                residual_bp=residuals.get(row),
            )
            for row, (date, spread, signal, hazard) in enumerate(quoted)
        ),
        dropped=history.dropped,
        warnings=(*warnings, *doubts),
        notes=tuple(notes),
        _source={"caveats": doubts},
    )._noting(*assumed, NO_LIQUIDITY)


def _climb(moments: Moments, share: float | None) -> tuple[Moments, Dynamics, Implied]:
    """Each priced share starts from the solution for the one below."""
    at, best, fault = moments.rough(), None, None
    for each in _SHARES if share is None else [*(s for s in _SHARES if s < share), share]:
        trial = replace(moments, share=each)
        if (found := trial.solved(at)) is None:
            fault = "the search does not converge"
            break
        at, path = found, trial.everywhere(found)
        fault = _fault(at, path)
        if share is None and best and _is_implausible(each * at.reversion, path):
            break
        if fault is None:
            best = trial, at, path
        elif share is None and best:
            break
    if share and fault:
        raise refuse("--priced-share", share, f"{fault}; give a lower share, or leave this out")
    if best is None:
        remedy = f"gives no fit: {fault}. Check its quotes, or try another --frequency or --date"
        raise refuse("history", None, remedy)
    return best


def _fault(at: Dynamics, path: Implied) -> str | None:
    if not np.isfinite(path.hazards).all():
        return "no hazard rate gives some of the quotes"
    if not 0 <= path.hazards[-1] <= 100:
        return f"the last quote needs a hazard rate of {path.hazards[-1]:.2%}"
    for name, value, limit in (
        ("the hazard's volatility", at.variance**0.5, 2),
        ("the share's volatility", at.share_volatility, 2),
        ("the equity shock", at.equity_shock, 1),
        ("the drift, reversion or loading", max(at[:3], key=abs), 50),
    ):
        if abs(value) >= limit:
            return f"{name} comes to {value:.3g}, beyond a firm's limit of {limit}"
    return None


def _is_implausible(reversion: float, path: Implied) -> bool:
    """A hazard that is often negative, or is priced to turn so or to explode within the tenor."""
    is_negative = np.mean(path.hazards < 0) > _MOST_NEGATIVE or max(np.diff(path.last_survival)) > 0
    return bool(is_negative or reversion * TENOR < -1)


def _profile(
    history: SpreadHistory, rows: np.ndarray, warnings: list[str], notes: list[str]
) -> tuple[float, tuple[float, float]]:
    """By the squared errors in the spread's moves, on the scale of the loading's robust error."""
    squares, scales = [], []
    for decay in _DECAYS:
        design, moves = scaled_regression(history, steps_of(history, rows, decay))
        misses = moves - design @ np.linalg.lstsq(design, moves)[0]
        bread = np.linalg.pinv(design.T @ design)
        robust = bread @ long_run_covariance(design * misses[:, None]) @ bread
        squares.append(misses @ misses)
        scales.append(robust[2, 2] / bread[2, 2])
    best = int(np.argmin(squares))
    kept = _DECAYS[np.array(squares) - squares[best] <= _Z**2 * scales[best]]
    low, high = float(kept[0]), float(kept[-1])
    said = f"Of decays from {_DECAYS[0]:g} to {_DECAYS[-1]:g}, {low:.2g} to {high:.2g} fit at 95%"
    if low == _DECAYS[0] and high == _DECAYS[-1]:
        warnings.append(f"{said}: the decay is not identified, and is taken as {_USUAL_DECAY:g}.")
        return _USUAL_DECAY, (low, high)
    is_edge = best in (0, len(_DECAYS) - 1)
    (warnings if is_edge else notes).append(
        f"{said}, and {_DECAYS[best]:.2g} best{', at the end of the search' * is_edge}. The "
        "standard errors take it as known."
    )
    return float(_DECAYS[best]), (low, high)


def _parameters(at: Dynamics, covariance: Floats, moments: Moments) -> tuple[HazardParameter, ...]:
    errors, priced = np.sqrt(np.diag(covariance)), at.priced(moments.share, moments.decay)

    def one(
        key: str, value: float | None, error: float | None, own: float | None
    ) -> HazardParameter:
        error = error and float(error)
        return HazardParameter(
            key=key, value=value, standard_error=error, error=error and _Z * error, risk_neutral=own
        )

    level = one("level", None, None, None)
    if at.reversion > _DICKEY_FULLER * errors[1]:
        mean = at.drift / at.reversion
        slopes = np.array([1, -mean]) / at.reversion
        error = np.sqrt(slopes @ covariance[:2, :2] @ slopes)
        # The error goes as 1 / reversion, so it is taken at the slowest reversion that fits.
        error /= 1 - _Z * errors[1] / at.reversion
        level = one("level", mean, error, mean if moments.share else None)
    volatility = priced.volatility
    return (
        one("reversion", at.reversion, errors[1], priced.reversion),
        level,
        one("drift", at.drift, errors[0], priced.drift),
        one("volatility", volatility, errors[4] / (2 * volatility), volatility),
        one("signal_loading", at.signal_loading, errors[2], priced.signal_loading),
        one("equity_shock", at.equity_shock, errors[3], at.equity_shock),
        one("signal.volatility", at.share_volatility, errors[6], at.share_volatility),
        one("log_return", at.growth, errors[5], None),
    )


def _doubts(
    parameters: tuple[HazardParameter, ...], path: Implied, surprises: Floats
) -> Iterator[str]:
    if parameters[1].value is None:
        yield (
            f"The reversion is under {_DICKEY_FULLER} standard errors above zero (Dickey and "
            "Fuller's test), so the hazard may not revert at all. Its level is not identified, "
            "and the intervals may be too narrow."
        )
    if (negative := np.mean(path.hazards < 0)) > _FEW_NEGATIVE:
        yield f"The hazard rate is negative on {negative:.0%} of the dates."
    if (reversion := parameters[0].value or 0.0) > _FASTEST:
        yield (
            f"The hazard's moves fade by half in {DAYS_A_YEAR * np.log(2) / reversion:.0f} days, "
            "which is more like noise in the quotes, or a bad one, than credit risk. Check them."
        )
    echo = np.corrcoef(surprises[1:], surprises[:-1])[0, 1]
    if echo < min(_NOISY, -2.5 / len(surprises) ** 0.5):
        yield (
            f"One move tends to undo the last (correlation {echo:.2f}), as noisy quotes do. That "
            "inflates the reversion and the volatility; longer steps, by --frequency, lessen it."
        )


def _assumption(share: float, is_chosen: bool) -> list[str]:
    if share == 1:
        return [
            "The risk-neutral drift is taken to be the real-world one. One tenor cannot show a "
            "risk premium; --priced-share sets it."
        ]
    why = "With no risk premium the hazard rates would be negative or explode. " * is_chosen
    return [
        f"{why}The risk-neutral reversion, drift and loading are taken as {share:g} of the "
        "real-world ones (--priced-share). One tenor cannot confirm that, and the size of the "
        "hazard's moves and the firm's other tenors rest on it."
    ]


def _firm(moments: Moments, at: Dynamics, path: Implied, recovery: float) -> Firm:
    history, priced = moments.history, at.priced(moments.share, moments.decay)
    keys = ("drift", "reversion", "volatility", "signal_loading", "equity_shock")
    signal = {
        "level": float(moments.steps.every_signal[-1]),
        "decay": moments.decay,
        "volatility": at.share_volatility,
    }
    intensity = {key: getattr(priced, key) + 0.0 for key in keys}
    intensity |= {"signal": signal} if priced.signal_loading else {}
    quote = float(history.spreads[-1])
    changes = {
        "name": history.firm,
        "date": str(history.dates[-1]),
        "rates.rate": float(history.rates[-1]),
        "recovery.rate": recovery,
        "default.intensity": {"hazard": float(path.hazards[-1]), **intensity},
        "contract": [{"name": "cds-5y", "kind": "cds", "maturity": TENOR, "quote": quote}],
    }
    return edited(hazard_firm(), changes)
