# SPDX-License-Identifier: GPL-2.0
"""Every workload, by a specification such as "postgres:match=80"."""
import functools

from ..bound import least_work
from ..common import BenchError, number, parse_spec
from ..script import Script
from . import acfs, fio_examples, mixed, patterns, programs, tip_paper, today, unhinted
from .registry import GENERATORS, Program, Workload
from .titles import title

__all__ = ["GENERATORS", "Program", "Workload", "acfs", "fio_examples", "generate", "mixed",
           "patterns", "programs", "script_of", "tip_paper", "title", "today", "unhinted"]


@functools.cache
def generate(spec: str) -> Workload:
    """The prefix "least/" gives the least that any program could do in the workload's place."""
    if spec.startswith("least/"):
        return least_work(script_of(spec.removeprefix("least/")))
    name, options = parse_spec(spec)
    if name not in GENERATORS:
        raise BenchError(f"no workload {name!r}; see 'bench list'")
    code = GENERATORS[name].__code__
    for key in options.keys() - code.co_varnames[:code.co_argcount]:
        raise BenchError(f"the workload {name} has no parameter {key!r}; see 'bench list'")
    return GENERATORS[name](**{key: number(value) for key, value in options.items()})


def script_of(spec: str) -> Script:
    workload = generate(spec)
    if not isinstance(workload, Script):
        raise BenchError(f"{spec} is a real program, whose reads are not known")
    return workload
