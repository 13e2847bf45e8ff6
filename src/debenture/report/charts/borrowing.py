"""The firm's value and its debt's against leverage."""

import math
from typing import Any

from debenture.analysis.optimize import frontier
from debenture.analysis.results import OptimizeResult
from debenture.report.charts.curves import BANDS, with_error
from debenture.report.figures import INK, Chart, add_line, add_points, axes, colour_of
from debenture.report.tables.digits import supported

_MOST_DEBT = 3  # times the assets: near a pole the values have no bound, and would hide the rest


def borrowing_charts(result: OptimizeResult) -> list[Chart]:
    assert result.assets
    most = _MOST_DEBT * result.assets.value
    points = [
        (firm, debt)
        for firm, debt in zip(*frontier(result), strict=True)
        if math.isfinite(firm.value) and firm.value > 0 and debt.value < most
    ]
    leverages = [100 * debt.value / firm.value for firm, debt in points]
    x_title = "leverage: debt's value ÷ firm's, %"
    firms, debts = axes(x_title, "value"), axes(x_title, "value")
    for place, (figure, name) in enumerate(((firms, "firm"), (debts, "debt, sold at par"))):
        values = with_error([point[place] for point in points], "value")
        add_line(figure, leverages, *values, name=name, mode="lines")

    ends = [0, max(leverages, default=100)]
    level: dict[str, Any] = {"colour": INK, "dash": "dot", "mode": "lines"}
    add_line(firms, ends, [result.assets.value] * 2, name="without debt", **level)
    if (capacity := result.debt_capacity) is not None:
        name = f"capacity: {supported(capacity, result.debt_capacity_error)}"
        add_line(debts, ends, [capacity] * 2, [result.debt_capacity_error] * 2, name=name, **level)
    if result.leverage is not None and result.firm_value is not None:
        at, best = [100 * result.leverage], result.firm_value
        mark: dict[str, Any] = {"colour": colour_of(1), "symbol": "circle"}
        name = f"optimum: {supported(best, result.firm_value_error)} at {at[0]:.3g}%"
        add_points(firms, at, [best], [result.firm_value_error], name=name, **mark)
        add_points(debts, at, [result.leverage * best], name="at the optimum", **mark)
    remark = "There is no optimum. " if result.leverage is None else ""
    if min(leverages, default=0) > 5:
        remark += "Lighter debt leaves the barrier near zero, and is not drawn. "
    limit = "The firm can borrow without limit." if capacity is None else ""
    return [
        Chart("The firm's value against leverage", firms, remark + BANDS),
        Chart("The debt's value against leverage", debts, limit),
    ]
