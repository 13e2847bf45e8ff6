"""The engine: it sizes the lattices, refines them to the tolerance, and reads off the measures."""

from dataclasses import dataclass, replace

import numpy as np

from debenture.numerics.arrays import Floats
from debenture.portfolio.loss.book import Book, Codes
from debenture.portfolio.loss.measures import (
    Asked,
    Exceedance,
    Figure,
    Figures,
    Level,
    Tail,
    Tranche,
)
from debenture.portfolio.loss.one_factor.convolution import FEW, Convolution, Distribution
from debenture.portfolio.loss.one_factor.firms import Firms
from debenture.portfolio.loss.one_factor.lattice import Lattice, common_unit
from debenture.portfolio.loss.one_factor.years import Years, spaced_years

_POINTS, _MOST_POINTS = 768, 2**16
_WORK = 3e8  # years times points times transforms, at which refining stops
_MOST_NESTED = 1000
_MOST_TIED = 0.98
_COARSER = 2.137  # the check run's step: no multiple, or both could round an atom alike
_SAFETY = 1.5  # on the gap to that run, which shrinks as slowly as the root of the step
_FLOOR = 1e-7  # relative: the years left out, and rounding


class OneFactor:
    name = "convolution"
    tolerance = 0.005

    def obstacle(self, book: Book) -> str | None:
        if not book.has_one_factor:
            return "several factors"
        if book.links is not None and len(book.links.source):
            return "links"
        if book.random_lgd and book.random_lgd.correlation > _MOST_TIED:
            return f"an LGD whose correlation is over {_MOST_TIED}"
        if Firms(replace(book, random_lgd=None)).is_nested.sum() > _MOST_NESTED:
            return f"more than {_MOST_NESTED:,} firms whose rows differ in probability"
        return None

    def tail(self, book: Book, asked: Asked) -> Tail:
        firms = Firms(book)
        if not len(firms.rows):
            return _sure_tail(firms, asked)
        sure, tails = float(firms.sure_losses.sum()), [1 - c for c in asked.confidences]
        solver = _Solver(firms, min(tails), asked.tolerance or self.tolerance)
        runs = solver.runs(tails)
        main = runs[min(tails)]
        points = [point - sure for pair in asked.tranches for point in pair]
        lattices = solver.widened(list(runs.values()), [p for p in points if p < firms.most])
        levels = tuple(
            Level(confidence, *(Figure(sure + x, error) for x, error in runs[tail].level(tail)))
            for confidence, tail in zip(asked.confidences, tails, strict=True)
        )
        shares, gaps = main.contributions(min(tails))
        shares += firms.sure_losses
        # A row's own gaps may vanish by chance, so none is allowed less than is usual.
        usual = (levels[-1].shortfall.error + np.abs(gaps).sum() / 2) / shares.sum()
        floors = usual * (shares - firms.sure_losses)
        floors[firms.rows] += main.swapped(min(tails), shares[firms.rows])

        def summed(codes: Codes) -> Figures:
            errors = np.sum([np.abs(_sums(codes, gap)) for gap in gaps], axis=0)
            return Figures(_sums(codes, shares), errors + _sums(codes, floors))

        variances = np.array([part.variance for part in main.parts])
        deviations = np.sqrt(np.maximum(variances, 0))
        return Tail(
            expected_loss=Figure(float(book.expected_losses.sum()), 0.0),
            standard_deviation=_figure(deviations, 1e-5 * deviations[0]),
            levels=levels,
            contributions=summed(np.arange(len(shares))),
            groups={column: summed(codes) for column, codes in asked.groups.items()},
            tranches=tuple(_tranche(lattices, firms, sure, *pair) for pair in asked.tranches),
            exceedance=_curve(lattices, sure, min(tails) / 10),
        )


def _sums(codes: Codes, values: Floats) -> Floats:
    return np.bincount(codes, values).astype(float)


def _figure(values: Floats, floor: float) -> Figure:
    """From a value by the main run, by half its years, and by the check run."""
    value, half, check = values.tolist()
    return Figure(value, abs(value - half) + _SAFETY * abs(value - check) + float(floor))


@dataclass(frozen=True)
class _Run:
    fine: Convolution
    check: Convolution
    parts: tuple[Distribution, Distribution, Distribution]  # fine, by half its years, and check

    @property
    def lattice(self) -> Lattice:
        return self.fine.lattice

    def level(self, tail: float) -> tuple[Figure, Figure]:
        (whole, half, check), most = self.parts, self.fine.firms.most
        var = whole.quantile(tail)
        rounding = 0.0 if self.lattice.is_exact or var == 0 else 0.75 * self.lattice.step
        error = _years_errors(whole, half, tail)[0] + _SAFETY * abs(var - check.quantile(tail))
        shortfalls = np.array([part.shortfall(tail) for part in self.parts])
        value, shortfall_error = _figure(
            shortfalls, _FLOOR * shortfalls[0] + self.blur(var, tail) / tail
        )
        var = min(var, most)
        return Figure(var, error + rounding), Figure(min(max(value, var), most), shortfall_error)

    def blur(self, loss: float, most: float = 1.0) -> float:
        """What rounding can add to the mean excess over a loss, by spreading an atom across it."""
        if self.lattice.is_exact or not 0 < loss < self.lattice.top:
            return 0.0
        step = self.lattice.step
        below, above = self.parts[0].exceedance(np.array([max(loss - step, 0), loss + step]))
        return float(min(below - above, most) * step / 2)

    def swapped(self, tail: float, shares: Floats) -> Floats:
        """What a row can gain or lose where rounding reorders the outcomes next to the VaR.

        Among many firms such swaps cancel, and a large atom is not swapped with itself.
        """
        firms = self.fine.firms
        near = 2 * self.blur(self.parts[0].quantile(tail), 0.01 * tail) / self.lattice.step / tail
        spread = np.sqrt(shares * np.maximum(firms.loss - shares, 0))
        return np.asarray(near * min(1, FEW / len(firms.size)) * spread)

    def contributions(self, tail: float) -> tuple[Floats, list[Floats]]:
        """Of the book's rows, and signed allowances for their errors."""
        firms, (whole, _, check) = self.fine.firms, self.parts
        shares, gaps = np.zeros(len(firms.sure_losses)), np.zeros((3, len(firms.sure_losses)))
        if whole.any_loss <= tail:
            shares[firms.rows] = firms.loss * firms.probability / tail
        else:
            even, odd = np.maximum(self.fine.in_tail(whole.cut(tail)), 0) / tail
            rough = self.check.in_tail(check.cut(tail)).mean(axis=0) / tail
            shares[firms.rows] = fine = (even + odd) / 2
            gaps[0, firms.rows] = fine - even * fine.sum() / max(even.sum(), 1e-300)
            gaps[1, firms.rows] = _SAFETY * (fine - rough)
        gaps[2] = shares * (self.level(tail)[1].value / shares.sum() - 1)
        return shares + gaps[2], list(gaps)

    def exceedance(self, losses: Floats) -> Figures:
        value, half, check = (part.exceedance(losses) for part in self.parts)
        errors = abs(value - half) + _SAFETY * abs(value - check) + _FLOOR * value
        if not self.lattice.is_exact:  # rounding may carry an atom either way
            near = (np.maximum(losses + way * self.lattice.step, 0) for way in (-1, 1))
            errors += (losses > 0) * np.subtract(*map(self.parts[0].exceedance, near))
        return Figures(value, errors + (losses > 0) * 1e-11)


def _years_errors(whole: Distribution, half: Distribution, tail: float) -> tuple[float, float]:
    """Of the VaR and the shortfall, from the rule over the years."""
    var, band = whole.quantile(tail), np.abs(whole.over - half.over)
    moved = max(abs(whole.quantile(tail, way * band) - var) for way in (-1, 1))
    return moved, abs(whole.shortfall(tail) - half.shortfall(tail))


class _Solver:
    def __init__(self, firms: Firms, tail: float, tolerance: float) -> None:
        self.firms, self.tail, self.tolerance = firms, tail, tolerance
        self.left_out = max(1e-8 * min(tail, 10 * firms.expected_loss / firms.most), 1e-40)
        self.step = 0.14 * min(1.0, max(0.05, 2 * np.sqrt(1 - firms.correlation.max())))
        self.smallest = float(firms.loss.min()) * (1e-3 if firms.is_random else 1.0)
        self.pilots: list[Distribution] = []

    def _years(self, step: float) -> Years:
        return spaced_years(step, self.left_out, self.firms.book.degrees)

    def _rough_quantile(self, tail: float) -> float:
        """From small lattices that close in on it."""
        top, index = 1.1 * self.firms.most, 0
        while True:
            if index == len(self.pilots):
                years = self._years(self.step * (2 if self.firms.book.degrees is None else 5))
                pilot = Convolution(self.firms, years, Lattice(top / 256, 256), self.tail, 4, True)
                self.pilots.append(pilot.halves()[0])
            found, index = self.pilots[index], index + 1
            point, top = found.point(tail), found.lattice.top / 8
            if found.any_loss <= tail or point >= 24 or top < self.smallest:
                rough = (point + 1) * found.lattice.step * (found.any_loss > tail)
                return max(rough, self.smallest)

    def _lattice(self, top: float, points: int) -> Lattice:
        """Exact where the losses on it have a common unit that is not too small."""
        firms = self.firms
        is_whole = firms.is_nested[firms.firm]
        losses = np.concatenate([firms.size, firms.loss[is_whole]])
        losses = losses[losses < 1.5 * top]
        if firms.is_random or not len(losses):
            return Lattice(top / points, points)
        if unit := common_unit(losses, top / points / 4):
            step = unit if unit < top / 4 else unit / 8
            return Lattice(step, int(top / step) + 2, is_exact=True)
        # Many like loans make atoms, which stay sharp if their loss is on the lattice.
        sizes, counts = np.unique(losses, return_counts=True)
        commonest, step = float(sizes[counts.argmax()]), top / points
        if counts.max() > 2 and commonest > step / 2:
            step = commonest / np.ceil(commonest / step)
        return Lattice(step, int(np.ceil(top / step)))

    def _run(self, top: float, tails: list[float]) -> _Run:
        """Refined until the VaR and shortfall at those tails meet the tolerance."""
        is_cheap = len(self.firms.size) <= FEW and self.firms.book.degrees is None
        first = points = _POINTS * (4 if is_cheap else 1)
        step = self.step
        while True:
            lattice, years = self._lattice(top, points), self._years(step)
            roughness = (first / points) ** 0.5
            fine = Convolution(self.firms, years, lattice, self.tail, roughness)
            whole, half = fine.halves()
            if tails and whole.quantile(min(tails)) > top / 1.12:
                top *= 1.5
                continue
            work = len(years) * max(lattice.points, 256) * (len(fine.named) + 8)
            has_room = work < _WORK * max(1.0, 0.005 / self.tolerance) ** 0.5
            allowed = [self._allowed(whole, tail) for tail in tails]
            errors = [_years_errors(whole, half, tail) for tail in tails]
            if has_room and np.any(np.array(errors) > 0.4 * np.array(allowed)):
                step /= 2
                continue
            if not lattice.is_exact:
                lattice = Lattice(_COARSER * lattice.step, lattice.points * 15 // 32)
            check = Convolution(self.firms, years, lattice, self.tail, 2 * roughness, True)
            run = _Run(fine, check, (whole, half, check.halves()[0]))
            errors = [(var.error, shortfall.error) for var, shortfall in map(run.level, tails)]
            if not has_room or points >= _MOST_POINTS or np.all(np.array(errors) <= allowed):
                self.step = step
                return run
            points *= 2

    def _allowed(self, found: Distribution, tail: float) -> tuple[float, float]:
        shortfall = found.shortfall(tail)
        var = min(shortfall, 2 * max(found.quantile(tail), self.smallest))
        return self.tolerance * var, self.tolerance * shortfall

    def runs(self, tails: list[float]) -> dict[float, _Run]:
        """A run for each tail. One serves all those whose VaR is of like size."""
        rough = {tail: self._rough_quantile(tail) for tail in sorted(tails)}
        runs: dict[float, _Run] = {}
        for tail, var in rough.items():
            if tail not in runs:
                served = [t for t in rough if t not in runs and rough[t] > var / 3]
                far = self._rough_quantile(tail / 10) if not runs else 0.0
                top = max(1.25 * var, 1.02 * far if far < 1.8 * var else 0.0)
                runs |= dict.fromkeys(served, self._run(top, served))
        return runs

    def widened(self, runs: list[_Run], losses: list[float]) -> list[_Run]:
        """With more, finest first, so that they reach those losses and the end of the curve."""
        for loss in sorted([*losses, self._rough_quantile(self.tail / 10)], reverse=True):
            tops = [run.lattice.top for run in runs]
            if loss > max(tops) or (loss > 0 and not any(loss < top < 16 * loss for top in tops)):
                runs = [*runs, self._run(1.1 * max(loss, self.smallest), [])]
        return sorted(runs, key=lambda run: run.lattice.top)


def _tranche(runs: list[_Run], firms: Firms, sure: float, low: float, high: float) -> Tranche:
    def covering(loss: float) -> _Run:
        return next((run for run in runs if loss < run.lattice.top), runs[-1])

    start, stop = low - sure, high - sure
    if start >= firms.most * (1 - 1e-12):
        return Tranche(low, high, Figure(0.0, 0.0), Figure(0.0, 0.0))
    excesses = [
        np.array([part.excess(x) * (x < firms.most) for part in covering(x).parts])
        for x in (start, stop)
    ]
    values = excesses[0] - excesses[1]
    blur = covering(start).blur(start) + covering(stop).blur(stop)
    value, error = _figure(values, blur + _FLOOR * (abs(values[0]) + 1e-3 * firms.expected_loss))
    hit = covering(start).exceedance(np.array([start]))
    expected = Figure(min(max(value, 0.0), high - low), error)
    return Tranche(low, high, expected, Figure(float(hit.values[0]), float(hit.errors[0])))


def _curve(runs: list[_Run], sure: float, least: float) -> Exceedance:
    """Up to about the loss that is exceeded with the `least` probability."""
    pieces, start = [], 0.0
    for run in runs:
        lattice = run.lattice
        stop = min(run.parts[0].point(least) + 1, lattice.points)
        first = int(np.ceil(start / lattice.step))
        losses = lattice.step * np.arange(first, stop, 1 + max(stop - first, 0) // 400, dtype=float)
        pieces.append((losses + sure, *run.exceedance(losses)))
        start = stop * lattice.step
        if stop < lattice.points:
            break
    losses, probabilities, errors = np.concatenate(pieces, axis=1)
    return Exceedance(losses, np.minimum.accumulate(probabilities), errors)


def _sure_tail(firms: Firms, asked: Asked) -> Tail:
    shares = firms.sure_losses
    sure = Figure(float(shares.sum()), 0.0)
    sums = {column: _sums(codes, shares) for column, codes in asked.groups.items()}
    return Tail(
        expected_loss=sure,
        standard_deviation=Figure(0.0, 0.0),
        levels=tuple(Level(confidence, sure, sure) for confidence in asked.confidences),
        contributions=Figures(shares, 0 * shares),
        groups={column: Figures(values, 0 * values) for column, values in sums.items()},
        tranches=tuple(
            Tranche(
                low,
                high,
                Figure(min(max(sure.value, low), high) - low, 0.0),
                Figure(float(sure.value > low), 0.0),
            )
            for low, high in asked.tranches
        ),
        exceedance=Exceedance(np.array([sure.value]), np.zeros(1), np.zeros(1)),
    )
