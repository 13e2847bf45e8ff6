"""A book laid out for the kernels, and some blocks of its draws.

The firms that are large or linked come last. NumPy draws those, and hands the kernels their
uniforms and chances.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from debenture.numerics.arrays import Floats, Numbers, Records
from debenture.numerics.random import LANES
from debenture.numerics.sobol import DIMENSIONS, reversed_directions
from debenture.portfolio.loss.book import Book, Codes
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
_LARGE = 0.01  # of the loss in a bad year, less what is all but sure
_MOST_ROUTES = 24
_BATCH = 128  # rows of a block that NumPy takes at once, which stay in the processor's cache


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
    blocks: list[Block]
    normals: Floats
    weights: Floats
    losses: Floats
    spread: Floats  # the weighted sum of the loss that links add to each of the last rows


class Sampler:
    def __init__(self, book: Book, confidence: float, seed: int) -> None:
        self.seed, self.degrees = seed, book.degrees
        self.depth = max(float(special.ndtri(confidence)), 0.5)
        count, losses = len(book.sector), book.exposure * book.lgd
        rho = book.correlation[book.firm]
        stressed = special.ndtri(book.probability) + np.sqrt(rho) * self.depth
        bad_year = losses * special.ndtr(stressed / np.sqrt(1 - rho))
        at_stake = np.minimum(bad_year, losses * (1 - book.probability)).sum()
        self._has_likely = bool(np.any((book.probability > 0.5) & (book.probability < 1)))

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
        large = large[sizes[large] > _LARGE * at_stake]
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

        self.contagion, self._rises = None, None
        if links and len(rise):
            hazards = -np.log1p(-np.minimum(likeliest[firms[self.first_given :]], 1 - 1e-16))
            source, affected = (places[ends] - self.first_given for ends in links[:2])
            self.contagion = Contagion(source, affected, rise, hazards)
            worst = book.thresholds_at(-np.expm1(-self.contagion.most))
            self._worst_thresholds = worst / self._own_deviation
            if (among := np.maximum(source, affected) < len(large)).any():
                self._rises = np.zeros((len(large), len(large)))
                np.add.at(self._rises, (source[among], affected[among]), rise[among])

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
        self._own_deviation = np.sqrt(1 - rho[self.first_given :])
        self._probability = book.probability[order][self.given]
        self._losses = (book.exposure * book.lgd)[order][self.given]
        # A large firm is twisted at the row whose default brings half its loss.
        self._pivots = np.zeros(len(self.sizes), np.intp)
        for firm in range(len(self.sizes)):
            rows = np.flatnonzero(self._owner == firm)
            doubtful = (self._probability[rows] > 0) & (self._probability[rows] < 1)
            reached = np.cumsum(self._losses[rows] * doubtful)
            self._pivots[firm] = rows[np.searchsorted(reached, reached[-1] / 2)]

    @property
    def twisted_rows(self) -> Codes:
        """As the book numbers them."""
        return self.order[self.given][self._pivots]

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
        return len(self.rows) + 50 * len(self._owner) + 150 * len(self.sizes)

    def first_proposal(self) -> Proposal:
        shares = np.full(len(self.routes), 0.5 / len(self.routes))
        shares[0] += 0.5
        targets = self.first_target / 2, self.first_target
        # A low χ² brings rare survivals, just as it brings rare defaults.
        signs = np.append([1.0] * (self.degrees is not None), -np.ones(self.loadings.shape[1]))
        return Proposal(self.routes, shares, targets, signs if self._has_likely else None)

    def _uniforms(self, run: int, numbers: range, count: int) -> tuple[list[np.uint64], Floats]:
        scrambles = np.random.SeedSequence([self.seed, run]).generate_state(DIMENSIONS, np.uint64)
        keys, blocks, points = (
            [],
            np.empty((len(numbers), count, LANES)),
            np.empty(LANES, np.uint64),
        )
        for number, uniforms in zip(numbers, blocks, strict=True):
            random = np.random.default_rng([self.seed, run, number, 1])
            fill_uniforms(scrambles[:count], reversed_directions(), number, points, uniforms)
            uniforms[DIMENSIONS:] = np.maximum(random.random(uniforms[DIMENSIONS:].shape), 1e-17)
            keys.append(random.integers(2**64, dtype=np.uint64))
        return keys, np.hstack(list(blocks))

    def _batches(self, proposal: Proposal, task: tuple[int, range]) -> Iterator[Draws]:
        run, numbers = task
        size = max(_BATCH // (len(self._owner) + len(self.routes)), 1)
        for start in range(0, len(numbers), size):
            yield self.draw(proposal, run, numbers[start : start + size])

    def draw(self, proposal: Proposal, run: int, numbers: range) -> Draws:
        dimensions, large = self.routes.shape[1], len(self.sizes)
        firms = self.firms[self.first_given :]
        keys, uniforms = self._uniforms(run, numbers, 2 + dimensions + len(firms))
        normals, weights = proposal.shifted(
            uniforms[0], special.ndtri(uniforms[1 : 1 + dimensions])
        )
        factors = np.einsum(
            "sd,dn->sn", self.loadings, normals[-self.loadings.shape[1] :], order="C"
        )
        scale = np.ones(len(weights))
        if self.degrees is not None:
            below = np.clip(special.ndtr(normals[0]), 1e-100, 1 - 1e-16)
            squares = 2 * special.gammaincinv(self.degrees / 2, below)
            scale = np.sqrt(np.maximum(squares, 1e-300) / self.degrees)
        pull = firms["loading"][:, None] * factors[firms["sector"]]
        thresholds = self.rows["threshold"][self.given, None]
        chances = special.ndtr(thresholds * scale - pull[self._owner])
        own = uniforms[2 + dimensions :]
        whole = Block(
            keys[0], self.firms, self.rows, factors, scale, self.lgd_correlation, own, chances
        )

        # The uniforms and chances are settled in place, once the other firms are known.
        work, losses = np.empty((SCRATCH, LANES)), np.zeros(len(weights))
        for block, part in zip(_split(whole, keys), losses.reshape(-1, LANES), strict=True):
            add_losses(block, 0, self.first_given, work, part)
        if large:
            small = self._owner >= large
            rest = losses + np.einsum("r,rn->n", self._losses[small], chances[small])
            own[:large], ratios = proposal.twisted(
                uniforms[1 + dimensions],
                own[:large],
                chances[self._pivots],
                self.sizes,
                rest,
                self._rises,
            )
            weights = weights * ratios
        spread = np.zeros(len(chances))
        if self.contagion:
            rows, lanes, added = self._infect(self.contagion, whole, pull)
            spread += np.bincount(rows, added * weights[lanes], len(chances))
        blocks = _split(whole, keys)
        for block, part in zip(blocks, losses.reshape(-1, LANES), strict=True):
            add_losses(block, self.first_given, len(self.firms), work, part)
        return Draws(blocks, normals, weights, losses, spread)

    def _infect(
        self, contagion: Contagion, block: Block, pull: Floats
    ) -> tuple[Codes, Codes, Floats]:
        """Raise the block's chances by its links. Return where, and the mean loss that it adds."""
        chances, uniforms, count = block.chances, block.uniforms, len(block.scale)
        # Only the sources that links could bring down need a closer look.
        sources = np.flatnonzero(contagion.is_source)
        limits = self._worst_thresholds[sources, None] * block.scale - pull[sources]
        shocks = special.ndtri(uniforms[sources])
        places, lanes = np.divmod(np.flatnonzero(shocks < limits), count)
        firms = sources[places]
        latent = shocks[places, lanes] + pull[firms, lanes]
        latent *= self._own_deviation[firms] / block.scale[lanes]
        below = special.stdtr(self.degrees, latent) if self.degrees else special.ndtr(latent)
        bearable = np.full((count, len(uniforms)), np.inf)
        bearable[lanes, firms] = -np.log1p(-np.clip(below, 1e-300, 1 - 1e-16))

        added = contagion.added(bearable)
        rows, lanes = np.divmod(np.flatnonzero((added > 0)[self._owner]), count)
        firms, own, before = self._owner[rows], self._probability[rows], chances[rows, lanes]
        raised = np.clip(own - (1 - own) * np.expm1(-added[firms, lanes]), 1e-100, 1 - 1e-16)
        limit = special.stdtrit(self.degrees, raised) if self.degrees else special.ndtri(raised)
        limit *= block.scale[lanes] / self._own_deviation[firms]
        chances[rows, lanes] = np.maximum(special.ndtr(limit - pull[firms, lanes]), before)
        # Other firms depend on whether a source defaults, so its default cannot be averaged out.
        settled = contagion.is_source[self._owner]
        chances[settled] = uniforms[self._owner[settled]] < chances[settled]
        before = np.where(settled[rows], uniforms[firms, lanes] < before, before)
        return rows, lanes, (chances[rows, lanes] - before) * self._mean_amounts(block, rows, lanes)

    def _mean_amounts(self, block: Block, places: Codes, lanes: Codes) -> Numbers:
        """What these of the last rows lose in a default, given the factors."""
        if self.lgd_correlation < 0:
            return self._losses[places]
        rows, shared = self.rows[self.given][places], self.lgd_correlation
        factors = block.factors[self.firms["sector"][self.firm[self.given][places]], lanes]
        centre = rows["level"] - rows["slope"] * shared * factors
        lgd = special.ndtr(centre / np.sqrt(1 + rows["slope"] ** 2 * (1 - shared**2)))
        return rows["amount"] * np.where(rows["slope"] > 0, lgd, 1.0)

    def losses(self, proposal: Proposal, task: tuple[int, range]) -> tuple[Floats, Floats, Floats]:
        """The losses and weights of some blocks of a run, and the sum of what links add by row."""
        drawn = [(each.losses, each.weights, each.spread) for each in self._batches(proposal, task)]
        losses, weights, spread = zip(*drawn, strict=True)
        return np.concatenate(losses), np.concatenate(weights), np.sum(spread, axis=0)

    def pilot(self, proposal: Proposal, run: int) -> tuple[Floats, Floats, Floats]:
        draws = self.draw(proposal, run, range(1))
        return draws.losses, draws.weights, draws.normals

    def shares(
        self, proposal: Proposal, cut: Cut, task: tuple[int, range]
    ) -> tuple[Floats, Floats]:
        """See `add_shares`."""
        by_row, by_firm = np.zeros((2, len(self.rows))), np.zeros((2, len(self.firms)))
        work = np.empty((SCRATCH, LANES))
        for draws in self._batches(proposal, task):
            parts = draws.losses.reshape(-1, LANES), draws.weights.reshape(-1, LANES)
            for block, losses, weights in zip(draws.blocks, *parts, strict=True):
                add_shares(block, losses, weights, cut, work, by_row, by_firm)
        return by_row, by_firm


def _split(whole: Block, keys: list[np.uint64]) -> list[Block]:
    """Into blocks of the kernels' width."""
    wide = {name: getattr(whole, name) for name in ("factors", "scale", "uniforms", "chances")}
    blocks = []
    for at, key in enumerate(keys):
        lanes = slice(at * LANES, (at + 1) * LANES)
        parts: dict[str, Any] = {
            name: np.ascontiguousarray(each[..., lanes]) for name, each in wide.items()
        }
        blocks.append(whole._replace(key=key, **parts))
    return blocks


def _records(**columns: Numbers) -> Records:
    kinds = [(name, column.dtype) for name, column in columns.items()]
    records = np.empty(len(next(iter(columns.values()))), kinds)
    for name, column in columns.items():
        records[name] = column
    return records
