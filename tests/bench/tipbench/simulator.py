# SPDX-License-Identifier: GPL-2.0
"""What tipctl works out on the host, for comparison with the guest."""
import json
import tempfile

from .common import BUILD, TOP, output
from .script import Script

TIPCTL = TOP / "build" / "bin" / "tipctl"


def simulated_fetches(script: Script, pool: int) -> float:
    with tempfile.NamedTemporaryFile("w", dir=BUILD) as log:
        log.write(script.iolog())
        log.flush()
        report = json.loads(output(TIPCTL, "sim", "--json", "--pool", str(pool), log.name))
    return float(report["fetches"])
