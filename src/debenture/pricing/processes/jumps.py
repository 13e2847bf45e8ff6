"""Every law of jumps as one kind of mixture."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from debenture.model.jumps import Jumps
from debenture.numerics.arrays import Floats, Numbers
from debenture.numerics.normal import normal_density
from debenture.numerics.quadrature import panel_rule


class Component(NamedTuple):
    """So many jumps a year, of log size mean + deviation × normal + tail × exponential."""

    intensity: float
    mean: float = 0.0
    deviation: float = 0.0
    tail: float = 0.0

    def moment(self, power: Numbers) -> Numbers:
        """E[exp(power × size)]."""
        return np.exp(power * self.mean + (power * self.deviation) ** 2 / 2) / (
            1 - power * self.tail
        )

    def tilted(self, power: float, scale: float) -> "Component":
        """With scale × exp(power × size) times as many jumps of each size."""
        return Component(
            scale * self.intensity * float(self.moment(power)),
            self.mean + power * self.deviation**2,
            self.deviation,
            self.tail / (1 - power * self.tail),
        )


@dataclass(frozen=True, slots=True)
class JumpLaw:
    """With no components there are no jumps, and the law is false."""

    components: tuple[Component, ...] = ()
    compensated: bool = True
    moves_volatility: bool = True  # at once, and not from the next check
    shared: float = 0.0  # of a stock's jumps, that come with one of the assets'

    @classmethod
    def of(cls, jumps: Jumps | None, *, real_world: bool = False) -> "JumpLaw":
        if jumps is None:
            return cls()
        intensity, up = jumps.intensity, jumps.up_probability or 0.0
        if real_world and jumps.real_world_intensity is not None:
            intensity = jumps.real_world_intensity
        if jumps.law == "lognormal":
            parts = [Component(intensity, jumps.mean or 0.0, jumps.volatility or 0.0)]
        elif jumps.law == "discrete":
            probabilities = jumps.probabilities or ()
            pairs = zip(probabilities, jumps.sizes or (), strict=True)
            parts = [
                Component(intensity * probability / math.fsum(probabilities), size)
                for probability, size in pairs
            ]
        else:
            parts = [
                Component(intensity * up, tail=jumps.up_mean or 0.0),
                Component(intensity * (1 - up), tail=-(jumps.down_mean or 0.0)),
            ]
        return cls(
            tuple(part for part in parts if part.intensity and any(part[1:])),
            jumps.compensated,
            jumps.moves_volatility,
            jumps.shared,
        )

    def __bool__(self) -> bool:
        return bool(self.components)

    @property
    def intensity(self) -> float:
        return math.fsum(part.intensity for part in self.components)

    @property
    def mean(self) -> float:
        """What the jumps add to the log price in a year, on average."""
        return sum(part.intensity * (part.mean + part.tail) for part in self.components)

    @property
    def has_heavy_tail(self) -> bool:
        """Whether a single jump up is so skewed that a sample understates its own error."""
        return any(part.tail > 0.22 or part.deviation > 0.7 for part in self.components)

    @property
    def drift(self) -> float:
        """The compensation, which acts between the jumps."""
        return -float(self.exponent(1.0)) if self.compensated else 0.0

    @property
    def growth(self) -> float:
        """What the jumps add to the expected return."""
        return 0.0 if self.compensated else float(self.exponent(1.0))

    def shared_with(self, assets: "JumpLaw") -> float:
        """How many of a stock's jumps a year come with one of the assets'."""
        return min(self.shared * self.intensity, assets.intensity)

    def exponent(self, power: Numbers) -> Numbers:
        """The log of E[exp(power × a year's jumps)]."""
        return sum(part.intensity * (part.moment(power) - 1) for part in self.components)

    def gauss(self, count: int) -> Iterator[tuple[float, float]]:
        """A few sizes for each component, with the probability that each stands for."""
        for part in self.components:
            rule = (
                np.polynomial.laguerre.laggauss if part.tail else np.polynomial.hermite_e.hermegauss
            )
            nodes, weights = rule(count if part.tail or part.deviation else 1)
            sizes = part.mean + (part.deviation + part.tail) * nodes
            shares = weights / weights.sum() * part.intensity / self.intensity
            yield from zip(sizes.tolist(), shares.tolist(), strict=True)

    def quadrature(self, panels: int = 24) -> tuple[Floats, Floats]:
        """Sizes, and how many jumps a year each stands for."""
        sizes, intensities = [], []
        for part in self.components:
            nodes, weights = np.zeros(1), np.ones(1)
            if part.deviation:
                nodes, weights = panel_rule(np.linspace(-6, 6, panels + 1), 4)
                weights = weights * normal_density(nodes)
            elif part.tail:
                nodes, weights = panel_rule(np.linspace(0, 4.5, panels + 1) ** 2, 4)
                weights = weights * np.exp(-nodes)
            sizes.append(part.mean + (part.deviation + part.tail) * nodes)
            intensities.append(part.intensity * weights)
        return np.concatenate(sizes), np.concatenate(intensities)
