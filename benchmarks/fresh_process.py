"""What shows only in a new process: the first compilation, its machine code, and peak memory."""

import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import report
from debenture.pricing.resolve import resolve

# The kernels with a loop over lanes in every step of some firm. Smaller ones are inlined
# into the entry point.
HOT_KERNELS = (
    "random_normals",
    "normal_quantiles",
    "draw_shocks",
    "move_cir",
    "switch_regimes",
    "steer_debt",
    "count_jumps",
    "jump",
    "_add_jump_paths",
    "_simulate",
    "mark_claim",
    "set_barrier",
    "measure_variance",
    "weigh_hits",
    "_pay_seniority",
    "count_defaults",
)
# Packed multiplication or addition of floats: AVX, SSE, and NEON.
_VECTOR = re.compile(r"\bv?(?:fn?madd\d+|mul|add|sub)p[sd]\b|\bf(?:mla|mul|add|sub)\b.*\.(?:2d|4s)")


def measure(blocks: int) -> dict:
    """Run in the child: price Cao and Wei's firm on this many blocks of paths."""
    import debenture

    start = time.perf_counter()
    from debenture.engines.monte_carlo.design import Design
    from debenture.engines.monte_carlo.kernels.simulate import simulate
    from debenture.engines.monte_carlo.sampling import Sample
    from debenture.engines.monte_carlo.schemes import BRIDGE

    sample = Sample(Design.of(resolve(debenture.example("cao-wei")), BRIDGE), 1, 0)
    sample.grow(blocks, 2)
    seconds, compiled = time.perf_counter() - start, bool(simulate.stats.cache_misses)
    megabytes = _peak_megabytes()
    vectors = {}
    if compiled:
        assembly = simulate.inspect_asm(simulate.signatures[0])
        for body in re.split(r"\n(?=_+ZN9debenture\S*:\n)", assembly):
            for name in HOT_KERNELS:
                if f"{len(name)}{name}B" in body.partition("\n")[0]:
                    vectors[name] = len(_VECTOR.findall(body))
    return {
        "seconds": seconds,
        "megabytes": megabytes,
        "paths": sample.valuation().paths,
        "compiled": compiled,
        "vectors": vectors,
    }


def _peak_megabytes() -> float:
    """On Linux the usual figure starts from the parent's peak, so the process's own is read."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6


def _in_child(blocks: int, cache: str) -> dict:
    command = [sys.executable, "-m", __name__, str(blocks)]
    environment = os.environ | {"DEBENTURE_CACHE_DIR": cache}
    return json.loads(
        subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    )


def main() -> list[bool]:
    print("A new process with an empty cache, and then two more")
    with tempfile.TemporaryDirectory() as cache:
        first, few, many = (_in_child(blocks, cache) for blocks in (1, 1, 8192))
    vectorised = sum(first["vectors"].get(name, 0) > 0 for name in HOT_KERNELS)
    print(f"  vector instructions: {', '.join(f'{k} {n}' for k, n in first['vectors'].items())}")
    return [
        report("hot kernels that use them", vectorised, len(HOT_KERNELS)),
        report("seconds to compile", first["seconds"], 20, at_most=True),
        report("later compilations", few["compiled"] + many["compiled"], 0, at_most=True),
        report("peak MB while compiling", first["megabytes"], 400, at_most=True),
        *(
            report(f"peak MB at {run['paths']:,} paths", run["megabytes"], 400, at_most=True)
            for run in (few, many)
        ),
    ]


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]))))
