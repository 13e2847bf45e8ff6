"""Importance sampling on scrambled Sobol points, which covers every book."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from debenture.engines.engine import Spread
from debenture.numerics.arrays import Floats
from debenture.portfolio.loss.book import Book
from debenture.portfolio.loss.measures import Asked, Figure, Figures, Tail
from debenture.portfolio.loss.simulation import runs
from debenture.portfolio.loss.simulation.proposal import Proposal
from debenture.portfolio.loss.simulation.sample import RUNS, Sample, figure_of, grouped

if TYPE_CHECKING:
    from debenture.portfolio.loss.simulation.draws import Sampler

_LANES = 256
_MOST_DRAWS = 2**21
_MOST_WORK = 2**34  # rows drawn, which take about two minutes
_TASK_WORK = 2**26
_CHEAP = 20_000
_PILOTS, _PILOT_BLOCKS = 4, 6


class ImportanceSampling:
    name = "importance-sampling"
    tolerance = 0.01

    def obstacle(self, book: Book) -> str | None:
        return runs.obstacle(book)

    def tail(self, book: Book, asked: Asked) -> Tail:
        from debenture.portfolio.loss.simulation.draws import Sampler  # which imports numba

        with runs.workers(asked) as spread:
            sampler = Sampler(book, asked.confidences[-1], asked.seed)
            return _Simulation(book, asked, sampler, spread).tail(self.tolerance)


class _Simulation:
    def __init__(self, book: Book, asked: Asked, sampler: "Sampler", spread: Spread) -> None:
        self.book, self.asked, self.sampler, self.spread = book, asked, sampler, spread
        self.report = runs.reporter(asked)
        self.task_size = min(max(_TASK_WORK // (sampler.cost * _LANES), 1), 64)
        self.proposal = self._fitted()

    def _fitted(self) -> Proposal:
        """By pilot runs, which the results do not use."""
        proposal, confidences = self.sampler.first_proposal(), self.asked.confidences
        for pilot in range(_PILOTS):
            first = RUNS + pilot * _PILOT_BLOCKS
            drawn = self.spread(
                partial(self.sampler.pilot, proposal), range(first, first + _PILOT_BLOCKS)
            )
            losses, weights, normals = map(np.hstack, zip(*drawn, strict=True))
            sample, highest = Sample(losses[None], weights[None]), confidences[-1]
            var, excess = sample.quantile(1 - highest), float(sample.excess(highest)[0])
            # Both the chance of the tail and the losses far into it are wanted.
            worth = sample.cut(highest).weigh(losses) * np.hypot(
                1, (losses - var) / (excess or math.inf)
            )
            lower = min(confidences[0], 1 - min(10 * (1 - highest), 0.5))
            low = sample.quantile(1 - lower) + float(sample.excess(lower)[0]) / 2
            proposal = proposal.refitted(normals, weights * worth)
            proposal = replace(proposal, targets=(low, var + excess / 2))
            self.report(0.15 * (pilot + 1) / _PILOTS)
        return proposal

    def tail(self, tolerance: float) -> Tail:
        asked, sampler = self.asked, self.sampler
        most = min(_MOST_DRAWS, _MOST_WORK // sampler.cost) // (RUNS * _LANES)
        exact = float(self.book.expected_losses.sum())
        known = None if sampler.contagion else exact
        losses = weights = np.empty((RUNS, 0))
        spread = np.zeros((RUNS, len(sampler.order[sampler.given])))
        done, blocks = 0, 2 if sampler.cost < _CHEAP else 1
        while blocks > done:
            tasks = runs.tasks(range(done, blocks), self.task_size)
            drawn = []
            results = self.spread(partial(sampler.losses, self.proposal), tasks)
            for (run, _), (*pair, added) in zip(tasks, results, strict=True):
                drawn.append(pair)
                spread[run] += added
            new = np.hstack(drawn).reshape(2, RUNS, -1)
            losses, weights = np.hstack([losses, new[0]]), np.hstack([weights, new[1]])
            sample, means = (
                Sample(losses, weights, known),
                exact + spread.sum(axis=1) / losses.shape[1],
            )
            mean = figure_of(means) if sampler.contagion else Figure(exact, 0.0)
            excess, done = runs.excess_error(sample, asked, tolerance, mean), blocks
            self.report(0.15 + 0.3 / max(excess, 1) ** 2)
            if excess > 1:
                growth = 2 ** min(max(math.ceil(math.log2(excess**2)), 1), 4)
                while growth > 1 and blocks * growth > most:
                    growth //= 2
                blocks *= growth

        rows, groups = self._contributions(sample, done)
        added = np.zeros(len(sampler.order))
        added[sampler.order[sampler.given]] = spread.sum(axis=0) / losses.size
        unseen = runs.unseen(self.book, losses.size, sampler.twisted_rows)
        return Tail(
            expected_loss=mean,
            standard_deviation=sample.deviation(mean.value, unseen),
            levels=tuple(map(sample.level, asked.confidences)),
            contributions=rows,
            groups=groups,
            tranches=tuple(sample.tranche(*points, unseen) for points in asked.tranches),
            exceedance=sample.exceedance(asked.confidences[-1]),
            draws=losses.size,
            added_losses=added if sampler.contagion else None,
        )

    def _contributions(self, sample: Sample, blocks: int) -> tuple[Figures, dict[str, Figures]]:
        """The same draws again, now that the VaR is known."""
        sampler, confidence, firm = self.sampler, self.asked.confidences[-1], self.sampler.firm
        cut, tasks = sample.cut(confidence), runs.tasks(range(blocks), self.task_size)
        noise, masses = np.zeros((RUNS, len(firm))), np.zeros((RUNS, len(sampler.firms)))
        edge_losses, edge_masses = np.zeros(len(firm)), np.zeros(len(sampler.firms))
        results = self.spread(partial(sampler.shares, self.proposal, cut), tasks)
        for place, ((run, _), (by_row, by_firm)) in enumerate(zip(tasks, results, strict=True)):
            noise[run] += by_row[0]
            masses[run] += by_firm[0]
            edge_losses += by_row[1]
            edge_masses += by_firm[1]
            self.report(0.45 + 0.55 * (place + 1) / len(tasks))

        # Each is a ratio, to the firm's own estimate of the tail's probability. A run's noise is
        # its effect on that ratio, both directly and by moving the VaR.
        mass = np.maximum(masses.mean(axis=0)[firm], 1e-300)
        values = noise.mean(axis=0) / mass
        in_tail = sample.weights * cut.weigh(sample.losses)
        at_edge = np.sum(sample.weights * (sample.losses >= cut.low) * (sample.losses <= cut.high))
        drift = (edge_losses - values * edge_masses[firm]) / at_edge
        surplus = in_tail.sum(axis=1) - in_tail.sum() / RUNS
        for run in range(RUNS):
            noise[run] = (noise[run] - values * masses[run, firm] - drift * surplus[run]) / mass

        # They are scaled to the shortfall by their doubt, so one that is certain stays as it is.
        shortfalls = sample.quantile(1 - confidence) + sample.excess(confidence)
        amounts = (self.book.exposure * (1.0 if self.book.random_lgd else self.book.lgd))[
            sampler.order
        ]
        doubt = values * np.maximum(1 - values / np.maximum(amounts, 1e-300), 1e-9)
        doubt /= doubt.sum() or 1.0
        for run, gap in enumerate(shortfalls - noise.sum(axis=1)):
            noise[run] += doubt * gap
        unseen = self._stakes(values, amounts) * np.sum(in_tail**2) / in_tail.sum() ** 2
        values = values + doubt * (shortfalls.mean() - values.sum())

        groups = {name: codes[sampler.order] for name, codes in self.asked.groups.items()}
        rows, by_group = grouped(values, noise, unseen, groups)
        back = np.argsort(sampler.order)
        return Figures(rows.values[back], rows.errors[back]), by_group

    def _stakes(self, values: Floats, amounts: Floats) -> Floats:
        """What one more draw in the tail could bring. A source's defaults are only counted."""
        if not (contagion := self.sampler.contagion):
            return values
        is_source = np.append(np.zeros(self.sampler.first_given, bool), contagion.is_source)
        return np.where(is_source[self.sampler.firm], amounts, values)
