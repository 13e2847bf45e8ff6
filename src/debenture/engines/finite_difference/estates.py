"""The shared waterfall, compiled, for every point of a grid."""

from pathlib import Path

from debenture.numerics.arrays import Floats, Records
from debenture.numerics.compiler import allow_in_kernels, entry_point
from debenture.pricing.default import barrier, waterfall
from debenture.pricing.default.barrier import set_barrier
from debenture.pricing.default.terms import Terms
from debenture.pricing.default.waterfall import pay_out

LANES = 128

allow_in_kernels(*barrier.COMPILABLE, *waterfall.COMPILABLE)


def _share_out(
    terms: Terms,
    estates: Records,
    stakes: Records,
    assets: Floats,
    scales: Floats,
    worths: Floats,
    paid: Floats,
) -> None:
    """`paid` gets a row for each stake, and a last one for the surplus."""
    estate, owed = estates[0], len(worths)
    for first in range(0, len(assets), LANES):
        count = estate["count"] = min(LANES, len(assets) - first)
        for i in range(count):
            estate["assets"][i], estate["debt_scale"][i] = assets[first + i], scales[first + i]
            estate["cash"][i] = 1.0
        for index in range(len(stakes)):
            for i in range(count):
                stakes[index]["worth"][i] = worths[index, first + i] if index < owed else 1.0
        set_barrier(terms, estate, stakes)
        pay_out(terms, estate, stakes)
        for index in range(len(stakes)):
            for i in range(count):
                paid[index, first + i] = stakes[index]["paid"][i]
        for i in range(count):
            paid[len(stakes), first + i] = estate["surplus"][i]


_SOURCES = [Path(__file__), *Path(waterfall.__file__).parent.glob("*.py")]
share_out = entry_point(_share_out, _SOURCES, "the waterfall", "a few seconds")
