"""The kernels give the same figures when numba's private methods are left alone."""

import json
import os
import subprocess
import sys

import pytest

import debenture

NEWER = "numba.__version__ = '99.0.0'"
CHANGED = "import numba.core.types.misc as misc; numba.njit(lambda: 0)(); del misc.unliteral"
SCRIPT = """
import json, numba
{change}
import debenture
from debenture.numerics import compiler
assert compiler._QUICK is None
print(json.dumps({answer}))
"""


def without_shortcuts(change, answer, cache):
    command = [sys.executable, "-c", SCRIPT.format(change=change, answer=answer)]
    environment = os.environ | {"DEBENTURE_CACHE_DIR": str(cache)}
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout), "Compiling" in run.stderr


def test_a_numba_that_lacks_a_private_name_still_compiles(tmp_path):
    change = f"{CHANGED}\nfrom debenture.numerics.compiler import kernel\n"
    change += "twice = kernel(lambda x: 2 * x)"
    answer = "numba.njit(lambda x: twice(x) + 1)(3)"
    assert without_shortcuts(change, answer, tmp_path)[0] == 7


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["finite-difference", "monte-carlo"])
def test_a_newer_numba_gives_the_same_price_and_keeps_its_code(engine, tmp_path):
    firm = "debenture.example('briys-de-varenne')"
    answer = f"debenture.price({firm}, engine={engine!r}).claims['bond'].value"
    usual = debenture.price(debenture.example("briys-de-varenne"), engine=engine).claims["bond"]
    for compiles in (True, False):
        found = without_shortcuts(NEWER, answer, tmp_path)
        assert found == (pytest.approx(usual.value, rel=1e-10), compiles)
