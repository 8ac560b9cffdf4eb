# SPDX-License-Identifier: GPL-2.0
"""Figures that come from other programs of the project: the simulator, and tests."""
import json
import math
import re
import subprocess
import tempfile

from .common import BUILD, TOP, need, output
from .machine import packages
from .script import Script

TIPCTL = TOP / "build" / "bin" / "tipctl"


def simulated_fetches(script: Script, pool: int) -> float:
    with tempfile.NamedTemporaryFile("w", dir=BUILD) as log:
        log.write(script.iolog())
        log.flush()
        report = json.loads(output(TIPCTL, "sim", "--json", "--pool", str(pool), log.name))
    return float(report["fetches"])


def failures(folder: str, pattern: str, *command: str) -> float:
    """How many of a TAP program's tests with a matching name fail; NaN if it has none."""
    need(*packages(folder))
    text = subprocess.run(command, cwd=TOP, stdout=subprocess.PIPE, text=True).stdout
    found = re.findall(rf"^(not )?ok .*{pattern}(?!.*# SKIP)", text, re.MULTILINE)
    return sum(map(bool, found)) if found else math.nan
