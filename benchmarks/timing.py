"""Timing rivals side by side, and printing ratios against their targets."""

import time
from collections.abc import Callable


def fastest(
    *tasks: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """Each task's best time in seconds. They take turns, so a busy spell hits them all alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for place, task in enumerate(tasks):
            start = clock()
            task()
            best[place] = min(best[place], clock() - start)
    return best


def report(what: str, measured: float, target: float, *, at_most: bool = False) -> bool:
    met = measured <= target if at_most else measured >= target
    shown = f"{measured:,.0f}" if measured >= 100 else f"{measured:.3g}"
    bound = "at most" if at_most else "at least"
    print(
        f"  {what}: {shown} (target {bound} {target:,g}: {'met' if met else 'MISSED'})", flush=True
    )
    return met
