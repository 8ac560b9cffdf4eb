# SPDX-License-Identifier: GPL-2.0
"""Paths, units and the host's tools."""
import math
import re
import subprocess
import sys
from pathlib import Path
from typing import Iterable

TOP = Path(__file__).resolve().parents[3]
BUILD = TOP / "build" / "bench"

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
PAGE, BLOCK = 4 * KIB, 8 * KIB
US, MS, SECOND = 10**3, 10**6, 10**9

UNITS = {"": 1, "K": KIB, "M": MIB, "G": GIB, "ns": 1, "us": US, "ms": MS, "s": SECOND}


class BenchError(Exception):
    """Something that the user can mend; shown without a traceback."""


class Unavailable(BenchError):
    """An optional input is absent, and what needs it is skipped."""


def say(text: str) -> None:
    print(f"bench: {text}", file=sys.stderr, flush=True)


def number(text: str) -> int:
    """A count, a size such as 6.4M in bytes, or a time such as 15ms in nanoseconds."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?)([a-zA-Z]*)", text)
    if not match or match[2] not in UNITS:
        raise BenchError(f"{text!r} is not a number, a size or a time")
    return int(float(match[1]) * UNITS[match[2]])


def parse_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Splits NAME:KEY=VALUE:FLAG; a flag's value is 1."""
    name, *words = spec.split(":")
    return name, {key: value or "1" for key, _, value in (w.partition("=") for w in words)}


def ratio(above: float, below: float) -> float:
    """Like every figure that could not be measured, NaN when there is none."""
    return above / below if below else math.nan


def least(values: Iterable[float]) -> float:
    listed = list(values)
    return math.nan if not listed or any(map(math.isnan, listed)) else min(listed)


def most(values: Iterable[float]) -> float:
    return -least(-value for value in values)


def mean(values: Iterable[float]) -> float:
    listed = list(values)
    return ratio(sum(listed), len(listed))


def geometric_mean(values: Iterable[float]) -> float:
    return math.exp(mean(map(math.log, values)))


def output(*command: str | Path, cwd: Path = TOP) -> str:
    done = subprocess.run(command, cwd=cwd, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise BenchError(f"{command[0]} failed with status {done.returncode}")
    return done.stdout.strip()


def need(*packages: str) -> None:
    output("bash", "-c", '. tests/vm/lib.sh && need "$@"', "need", *packages)
