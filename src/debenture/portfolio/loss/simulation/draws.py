"""A book laid out for the kernels, and one block of its draws.

The firms that are large or linked come last. NumPy draws those, and hands the kernels their
uniforms and chances.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats, Numbers, Records
from debenture.numerics.random import LANES
from debenture.numerics.sobol import DIMENSIONS, reversed_directions
from debenture.portfolio.loss.book import Book
from debenture.portfolio.loss.recovery import lgd_law
from debenture.portfolio.loss.simulation.contagion import Contagion
from debenture.portfolio.loss.simulation.kernels import (
    SCRATCH,
    add_losses,
    add_shares,
    fill_uniforms,
)
from debenture.portfolio.loss.simulation.proposal import Proposal
from debenture.portfolio.loss.simulation.sample import Cut

_MOST_TWISTED = 64
_LARGE = 0.01  # of the loss in a bad year
_MOST_ROUTES = 24


class Block(NamedTuple):
    """What the kernels read. Thresholds and loadings are over the firm's own deviation."""

    key: np.uint64
    firms: Records
    rows: Records
    factors: Floats
    scale: Floats
    lgd_correlation: float  # negative where recovery is fixed
    uniforms: Floats  # of the last firms
    chances: Floats  # of their rows


class Draws(NamedTuple):
    block: Block
    normals: Floats
    weights: Floats
    losses: Floats
    spread: Floats  # the mean loss that links add to each of the last rows


class Sampler:
    def __init__(self, book: Book, confidence: float, seed: int) -> None:
        self.seed, self.degrees = seed, book.degrees
        self.depth = max(float(special.ndtri(confidence)), 0.5)
        count, losses = len(book.sector), book.exposure * book.lgd
        rho = book.correlation[book.firm]
        stressed = special.ndtri(book.probability) + np.sqrt(rho) * self.depth
        bad_year = losses * special.ndtr(stressed / np.sqrt(1 - rho))

        likeliest = np.zeros(count)
        np.maximum.at(likeliest, book.firm, book.probability)
        sizes = np.bincount(book.firm, losses * (book.probability > 0))
        linked = np.zeros(count, bool)
        if links := book.links:
            rise = links.rise * book.horizon
            linked[links.source] = linked[links.affected] = True
            passed_on = np.bincount(book.firm, losses)[links.affected] * -np.expm1(-rise / 2)
            sizes = sizes + np.bincount(links.source, passed_on, count)
        sizes = sizes * (likeliest > 0) * (np.bincount(book.firm, book.probability < 1) > 0)
        large = np.argsort(-sizes, kind="stable")[:_MOST_TWISTED]
        large = large[sizes[large] > _LARGE * bad_year.sum()]
        self.sizes = sizes[large]
        self.first_target = float(bad_year.sum() + sizes.max() / 2)

        plain = np.ones(count, bool)
        plain[large] = False
        firms = np.concatenate(
            [np.flatnonzero(plain & ~linked), large, np.flatnonzero(plain & linked)]
        )
        self.first_given = int(np.sum(plain & ~linked))
        places = np.argsort(firms)
        self.order = np.lexsort((-book.probability, places[book.firm]))  # the rows, as laid out
        self.firm = places[book.firm][self.order]
        self._lay_out(book, firms)

        used = np.bincount(book.sector[book.firm], bad_year, len(book.factors))
        values, vectors = np.linalg.eigh(book.factors)
        kept = values[::-1] > 1e-12
        self.loadings = (vectors * np.sqrt(np.abs(values)))[:, ::-1][:, kept]
        self.routes = self._routes(used)

        self.contagion = None
        if links and len(rise):
            hazards = -np.log1p(-np.minimum(likeliest[firms[self.first_given :]], 1 - 1e-16))
            source, affected = (places[ends] - self.first_given for ends in links[:2])
            self.contagion = Contagion(source, affected, rise, hazards)

    def _lay_out(self, book: Book, firms: Numbers) -> None:
        order, rho = self.order, book.correlation[firms]
        counts = np.bincount(self.firm)
        ends = np.cumsum(counts)
        self.firms = _records(
            begin=ends - counts,
            end=ends,
            sector=book.sector[firms].astype(np.int64),
            loading=np.sqrt(rho / (1 - rho)),
        )
        level, slope = lgd_law(book) if book.random_lgd else np.zeros((2, len(order)))
        self.lgd_correlation = float(book.random_lgd.correlation) if book.random_lgd else -1.0
        self.rows = _records(
            threshold=book.thresholds[order] / np.sqrt(1 - rho)[self.firm],
            amount=(book.exposure * np.where(slope > 0, 1.0, book.lgd))[order],
            level=np.where(slope > 0, level, 0.0)[order],
            slope=slope[order],
        )
        self.given = slice(int(np.searchsorted(self.firm, self.first_given)), None)
        self._owner = self.firm[self.given] - self.first_given
        self._own_deviation = np.sqrt(1 - rho[self.first_given :, None])
        self._probability = book.probability[order][self.given]
        self._losses = (book.exposure * book.lgd)[order][self.given]
        # A large firm is twisted at the row whose default brings half its loss.
        self._pivots = np.zeros(len(self.sizes), np.intp)
        for firm in range(len(self.sizes)):
            rows = np.flatnonzero(self._owner == firm)
            doubtful = (self._probability[rows] > 0) & (self._probability[rows] < 1)
            reached = np.cumsum(self._losses[rows] * doubtful)
            self._pivots[firm] = rows[np.searchsorted(reached, reached[-1] / 2)]

    def _routes(self, losses: Numbers) -> Floats:
        """First guesses at the ways into the tail: a bad year for all, or for one sector."""
        together = np.einsum("s,sd->d", losses, self.loadings)
        routes = [together / (np.sqrt(np.sum(together**2)) or 1.0)]
        if self.loadings.shape[1] > 1:
            routes.extend(self.loadings[np.argsort(-losses, kind="stable")[:_MOST_ROUTES]])
        shifts: Floats = -self.depth * np.array(routes)
        if self.degrees is not None:
            shifts = np.column_stack([np.full(len(shifts), -self.depth), shifts]) / math.sqrt(2)
        return shifts

    @property
    def cost(self) -> int:
        """Of a draw, in plain rows."""
        return len(self.rows) + 200 * len(self._owner)

    def first_proposal(self) -> Proposal:
        shares = np.full(len(self.routes), 0.5 / len(self.routes))
        shares[0] += 0.5
        return Proposal(self.routes, shares, (self.first_target / 2, self.first_target))

    def _uniforms(self, run: int, block: int, count: int) -> tuple[np.uint64, Floats]:
        keys = np.random.SeedSequence([self.seed, run]).generate_state(DIMENSIONS, np.uint64)
        random = np.random.default_rng([self.seed, run, block, 1])
        uniforms = np.empty((count, LANES))
        fill_uniforms(
            keys[:count], reversed_directions(), block, np.empty(LANES, np.uint64), uniforms
        )
        uniforms[DIMENSIONS:] = np.maximum(random.random(uniforms[DIMENSIONS:].shape), 1e-17)
        return random.integers(2**64, dtype=np.uint64), uniforms

    def draw(self, proposal: Proposal, run: int, number: int) -> Draws:
        dimensions, large = self.routes.shape[1], len(self.sizes)
        firms = self.firms[self.first_given :]
        key, uniforms = self._uniforms(run, number, 2 + dimensions + len(firms))
        normals, weights = proposal.shifted(
            uniforms[0], special.ndtri(uniforms[1 : 1 + dimensions])
        )
        factors = np.einsum(
            "sd,dn->sn", self.loadings, normals[-self.loadings.shape[1] :], order="C"
        )
        scale = np.ones(LANES)
        if self.degrees is not None:
            below = np.clip(special.ndtr(normals[0]), 1e-100, 1 - 1e-16)
            squares = 2 * special.gammaincinv(self.degrees / 2, below)
            scale = np.sqrt(np.maximum(squares, 1e-300) / self.degrees)
        pull = firms["loading"][:, None] * factors[firms["sector"]]
        thresholds = self.rows["threshold"][self.given, None]
        chances = special.ndtr(thresholds * scale - pull[self._owner])
        own = uniforms[2 + dimensions :]
        block = Block(
            key, self.firms, self.rows, factors, scale, self.lgd_correlation, own, chances
        )

        # The block's uniforms and chances are settled in place, once the other firms are known.
        work, losses = np.empty((SCRATCH, LANES)), np.zeros(LANES)
        add_losses(block, 0, self.first_given, work, losses)
        if large:
            small = self._owner >= large
            rest = losses + np.einsum("r,rn->n", self._losses[small], chances[small])
            own[:large], ratios = proposal.twisted(
                uniforms[1 + dimensions], own[:large], chances[self._pivots], self.sizes, rest
            )
            weights = weights * ratios
        spread = self._infect(self.contagion, block, pull) if self.contagion else chances[:0]
        add_losses(block, self.first_given, len(self.firms), work, losses)
        return Draws(block, normals, weights, losses, spread)

    def _infect(self, contagion: Contagion, block: Block, pull: Floats) -> Floats:
        """Raise the block's chances by its links, and return the mean loss that this adds."""
        sources, owner, chances = contagion.sources, self._owner, block.chances
        latent = (special.ndtri(block.uniforms[sources]) + pull[sources]) / block.scale
        latent *= self._own_deviation[sources]
        if self.degrees is None:
            bearable = -special.log_ndtr(-latent)
        else:
            bearable = -np.log1p(-np.minimum(special.stdtr(self.degrees, latent), 1 - 1e-16))
        added = contagion.added(np.maximum(bearable, 1e-300))[owner]
        rows, lanes = np.nonzero(added)
        before, own = chances.copy(), self._probability[rows]
        raised = np.clip(own - (1 - own) * np.expm1(-added[rows, lanes]), 1e-100, 1 - 1e-16)
        limit = special.stdtrit(self.degrees, raised) if self.degrees else special.ndtri(raised)
        limit *= block.scale[lanes] / self._own_deviation[owner[rows], 0]
        chances[rows, lanes] = special.ndtr(limit - pull[owner[rows], lanes])
        np.maximum(chances, before, out=chances)
        # Other firms depend on whether a source defaults, so its default cannot be averaged out.
        settled = np.isin(owner, sources)
        for each in (before, chances):
            each[settled] = block.uniforms[owner[settled]] < each[settled]
        return np.asarray((chances - before) * self._mean_amounts(block))

    def _mean_amounts(self, block: Block) -> Numbers:
        """What each of the last rows loses in a default, given the factors."""
        if self.lgd_correlation < 0:
            return self._losses[:, None]
        rows, shared = self.rows[self.given, None], self.lgd_correlation
        factors = block.factors[self.firms["sector"][self.firm[self.given]]]
        centre = rows["level"] - rows["slope"] * shared * factors
        lgd = special.ndtr(centre / np.sqrt(1 + rows["slope"] ** 2 * (1 - shared**2)))
        return rows["amount"] * np.where(rows["slope"] > 0, lgd, 1.0)

    def losses(self, proposal: Proposal, task: tuple[int, range]) -> tuple[Floats, Floats, Floats]:
        """The losses and weights of some blocks of a run, and the sum of what links add by row."""
        losses, weights, spread = [], [], np.zeros(len(self._owner))
        for number in task[1]:
            draws = self.draw(proposal, task[0], number)
            losses.append(draws.losses)
            weights.append(draws.weights)
            if self.contagion:
                spread += np.einsum("rn,n->r", draws.spread, draws.weights)
        return np.concatenate(losses), np.concatenate(weights), spread

    def pilot(self, proposal: Proposal, run: int) -> tuple[Floats, Floats, Floats]:
        draws = self.draw(proposal, run, 0)
        return draws.losses, draws.weights, draws.normals

    def shares(
        self, proposal: Proposal, cut: Cut, task: tuple[int, range]
    ) -> tuple[Floats, Floats]:
        """See `add_shares`."""
        by_row, by_firm = np.zeros((2, len(self.rows))), np.zeros((2, len(self.firms)))
        work = np.empty((SCRATCH, LANES))
        for number in task[1]:
            draws = self.draw(proposal, task[0], number)
            add_shares(draws.block, draws.losses, draws.weights, cut, work, by_row, by_firm)
        return by_row, by_firm


def _records(**columns: Numbers) -> Records:
    kinds = [(name, column.dtype) for name, column in columns.items()]
    records = np.empty(len(next(iter(columns.values()))), kinds)
    for name, column in columns.items():
        records[name] = column
    return records
