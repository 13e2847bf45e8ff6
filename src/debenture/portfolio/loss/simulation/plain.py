"""Plain simulation, as the second opinion. It draws each firm's latent variable and counts."""

import math
from functools import partial

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats
from debenture.portfolio.loss.book import Book, Links
from debenture.portfolio.loss.measures import Asked, Figure, Tail
from debenture.portfolio.loss.recovery import lgd_law
from debenture.portfolio.loss.simulation import runs
from debenture.portfolio.loss.simulation.sample import RUNS, Cut, Sample, figure_of, grouped

_BLOCK_WORK = 2**19  # rows drawn
_MOST_WORK = 2**31
_MOST_DRAWS = 2**21
_LEAST_IN_TAIL = 400


class PlainSimulation:
    name = "plain-simulation"
    tolerance = 0.03

    def obstacle(self, book: Book) -> str | None:
        return runs.obstacle(book)

    def tail(self, book: Book, asked: Asked) -> Tail:
        years, confidence = _Years(book, asked.seed), asked.confidences[-1]
        report, at_once = runs.reporter(asked), RUNS * years.size
        most = max(min(_MOST_DRAWS, _MOST_WORK // len(book.firm)) // at_once, 1)
        done, blocks = 0, min(math.ceil(_LEAST_IN_TAIL / (1 - confidence) / at_once), most)
        losses = np.empty((RUNS, 0))
        with runs.workers(asked) as spread:
            while blocks > done:
                tasks, drawn = runs.tasks(range(done, blocks), 16), []
                for each in spread(years.losses, tasks):
                    drawn.append(each)
                    report(0.5 * len(drawn) / len(tasks))
                losses = np.hstack([losses, np.concatenate(drawn).reshape(RUNS, -1)])
                sample, done = Sample(losses, np.ones_like(losses)), blocks
                if (excess := runs.excess_error(sample, asked, self.tolerance)) > 1:
                    blocks = min(math.ceil(1.3 * blocks * excess**2), most)

            cut, tasks = sample.cut(confidence), runs.tasks(range(done), 16)
            tails, (edge, added) = np.zeros((RUNS, len(book.firm))), np.zeros((2, len(book.firm)))
            for place, sums in enumerate(spread(partial(years.sums, cut), tasks)):
                tails[tasks[place][0]] += sums[0]
                edge += sums[1]
                added += sums[2]
                report(0.5 + 0.5 * (place + 1) / len(tasks))

        counts = cut.weigh(losses).sum(axis=1)
        edge /= np.sum((losses >= cut.low) & (losses <= cut.high))
        noise = (tails - np.outer(counts, edge)) / counts.mean()
        unseen = 2 * book.exposure * book.lgd / counts.sum()
        rows, groups = grouped(tails.sum(axis=0) / counts.sum(), noise, unseen, asked.groups)
        mean, levels = figure_of(losses.mean(axis=1)), tuple(map(sample.level, asked.confidences))
        rare = runs.unseen(book, losses.size)
        return Tail(
            expected_loss=Figure(mean.value, math.hypot(mean.error, rare.mean)),
            standard_deviation=sample.deviation(mean.value, rare),
            levels=levels,
            contributions=rows,
            groups=groups,
            tranches=tuple(sample.tranche(*points, rare) for points in asked.tranches),
            exceedance=sample.exceedance(confidence),
            draws=losses.size,
            added_losses=added / losses.size if book.links else None,
        )


class _Years:
    def __init__(self, book: Book, seed: int) -> None:
        self.book, self.seed, self.thresholds = book, seed, book.thresholds
        self.size = min(max(_BLOCK_WORK // len(book.firm), 1), 4096)
        values, vectors = np.linalg.eigh(book.factors)
        self.root = vectors * np.sqrt(np.maximum(values, 0))
        self.law = lgd_law(book) if book.random_lgd else None

    def losses(self, task: runs.Task) -> Floats:
        blocks = (self._defaults(task[0], block) for block in task[1])
        return np.concatenate([np.bincount(b[0], b[2], self.size) for b in blocks]).astype(float)

    def sums(self, cut: Cut, task: runs.Task) -> Floats:
        """Each row's losses in the tail, at its edge, and through links."""
        sums = np.zeros((3, len(self.thresholds)))
        for block in task[1]:
            years, rows, amounts, infected = self._defaults(task[0], block)
            totals = np.bincount(years, amounts, self.size)[years].astype(float)
            kinds = cut.weigh(totals), (totals >= cut.low) & (totals <= cut.high), infected
            sums += [np.bincount(rows, amounts * kind, sums.shape[1]) for kind in kinds]
        return sums

    def _defaults(self, run: int, block: int) -> tuple[np.ndarray, ...]:
        """For each default: its year, its row, its loss, and whether a link caused it."""
        book, random = self.book, np.random.default_rng([self.seed, run, block, 2])
        factors = np.einsum(
            "nd,sd->ns", random.standard_normal((self.size, len(self.root))), self.root
        )
        latent = random.standard_normal((self.size, len(book.sector))) * np.sqrt(
            1 - book.correlation
        )
        latent += factors[:, book.sector] * np.sqrt(book.correlation)
        if book.degrees is not None:
            latent /= np.sqrt(random.chisquare(book.degrees, (self.size, 1)) / book.degrees)
        alone = latent[:, book.firm] < self.thresholds
        failed = alone | self._infected(book.links, latent) if book.links else alone
        years, rows = np.nonzero(failed)
        lgd = book.lgd[rows]
        if self.law and book.random_lgd:
            firms, shared = book.firm[rows], book.random_lgd.correlation
            events, which = np.unique(years * len(book.sector) + firms, return_inverse=True)
            shocks = math.sqrt(1 - shared**2) * random.standard_normal(len(events))[which]
            shocks -= shared * factors[years, book.sector[firms]]
            lgd = special.ndtr(self.law[0][rows] + self.law[1][rows] * shocks)
        return years, rows, book.exposure[rows] * lgd, ~alone[years, rows]

    def _infected(self, links: Links, latent: Floats) -> np.ndarray:
        """Steps each year from one default of a linked firm to the next."""
        book = self.book
        firms, ends = np.unique([links.source, links.affected], return_inverse=True)
        source, affected = ends.reshape(2, -1)
        rows = np.flatnonzero(np.isin(book.firm, firms))
        owner = np.searchsorted(firms, book.firm[rows])
        hazards = -np.log1p(-np.minimum(book.probability[rows], 1 - 1e-16))
        own = np.zeros(len(firms))
        np.maximum.at(own, owner, hazards / book.horizon)
        cdf = special.ndtr if book.degrees is None else partial(special.stdtr, book.degrees)
        bearable = -np.log(np.maximum(cdf(-latent[:, firms]), 1e-300))

        left, added = bearable.copy(), np.zeros_like(bearable)
        rates = np.tile(own + 1e-300, (self.size, 1))
        remaining, years = np.full(self.size, book.horizon), np.arange(self.size)
        while len(years):
            waits = left[years] / rates[years]
            first, wait = waits.argmin(axis=1), waits.min(axis=1)
            going = wait < remaining[years]
            years, first, wait = years[going], first[going], wait[going]
            remaining[years] -= wait
            left[years] -= rates[years] * wait[:, None]
            left[years, first] = np.inf
            place, link = np.nonzero(first[:, None] == source)
            hit = years[place], affected[link]
            np.add.at(rates, hit, links.rise[link])
            np.add.at(added, hit, links.rise[link] * remaining[hit[0]])
        infected = np.zeros((self.size, len(book.firm)), bool)
        infected[:, rows] = (added[:, owner] > 0) & (bearable[:, owner] < hazards + added[:, owner])
        return infected
