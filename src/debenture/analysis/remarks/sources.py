"""What a result repeats of the fits that its firm came from."""

from collections.abc import Iterator

from debenture.model.firm import Firm


def source_lines(firm: Firm) -> Iterator[str]:
    for source in firm.source:
        data = f" on {source.data}" if source.data else ""
        yield " ".join([f"From `fit {source.fit}`{data}.", *source.caveats])


def doubts_of_debt(firm: Firm) -> Iterator[str]:
    """The market method's volatility gives the right spread only at the debt that it was set at."""
    faces = [debt.face for debt in firm.debt if debt.face is not None]
    for fitted in filter(None, (source.debt for source in firm.source)):
        if len(faces) < len(firm.debt) or abs(sum(faces) / fitted - 1) > 0.02:
            yield (
                f"This firm was fitted to a spread at a debt of {fitted:g}. With its assets' "
                "volatility held, another debt can move the spread many times as far as the market "
                "would. For a buyback or a new loan, use `debenture score TABLE --scenario "
                "buyback:add_debt=AMOUNT,add_equity=-AMOUNT`, and fit again with that spread as "
                "--cds-quote."
            )


def doubts_of_drift(firm: Firm) -> Iterator[str]:
    """For real-world probabilities, for as long as the risk premium is the fitted one."""
    for source in firm.source:
        premium, error = source.risk_premium, source.risk_premium_error
        if premium is not None and premium == firm.assets.risk_premium:
            interval = f"±{error:.1%} at 95%" if error else "unknown"
            yield (
                f"assets.risk_premium = {premium:.1%} is the drift of a price history, whose error "
                f"is {interval}. Real-world probabilities rest on it, and their errors leave that "
                "out. Set a premium of your own, such as 4%."
            )
