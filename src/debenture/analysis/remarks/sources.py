"""What a result repeats of the fits that its firm came from."""

from collections.abc import Iterator

from debenture.model.firm import Firm


def source_lines(firm: Firm) -> Iterator[str]:
    for source in firm.source:
        data = f" on {source.data}" if source.data else ""
        yield " ".join([f"From `fit {source.fit}`{data}.", *source.caveats])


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
