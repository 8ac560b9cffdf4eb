# SPDX-License-Identifier: GPL-2.0
"""What a case works with: it asks for runs, yields while they are made, and states figures."""
import dataclasses
import math
import operator
from typing import Any, Callable, Iterable, Iterator, Sequence

from .common import BenchError, Unavailable, least, parse_spec
from .peers import sweep
from .run import Record, Run
from .workloads import generate

COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt,
               "==": operator.eq}
MACHINE_SETTINGS = {"setup", "during", "inspect", "fs", "cpus", "kb", "mglru"}
# With every pass and slice, these three take most of a case's time.
SHORTER = {"davidson": ":passes=10", "disk-loop": ":passes=10", "xdataslice": ":slices=4"}


def shortened(workload: str) -> str:
    return "+".join(name + SHORTER.get(name, "") for name in workload.split("+"))


@dataclasses.dataclass
class Choices:
    """The command line's changes to what cases would run."""
    workloads: list[str] = dataclasses.field(default_factory=list)
    devices: list[str] = dataclasses.field(default_factory=list)
    peers: list[str] = dataclasses.field(default_factory=list)
    tip_options: str = ""
    coarse: bool = False
    own_folder: bool = False
    overrides: Record = dataclasses.field(default_factory=dict)


class Lab:
    """One case on one kernel. Equal runs are shared through `runs`."""

    def __init__(self, kernel: str, choices: Choices, runs: dict[str, Run]) -> None:
        self.kernel = kernel
        self.choices = choices
        self.runs = runs
        self.used: list[str] = []
        self.figures: list[Record] = []
        self.tables: list[list[list[str]]] = []
        self.charts: list[Record] = []

    def needs_guest(self) -> None:
        if self.choices.own_folder:
            raise Unavailable("it changes settings of the machine, so it runs only in a guest")

    def run(self, workload: str, peer: str, device: str, **settings: Any) -> Run:
        if self.choices.tip_options:
            peer = "+".join(f"{each}:{self.choices.tip_options}" if parse_spec(each)[0] == "tip"
                            else each for each in peer.split("+"))
        settings = {"kernel": self.kernel, **settings, **self.choices.overrides}
        if MACHINE_SETTINGS & {*settings, *parse_spec(peer)[1]}:
            self.needs_guest()
        run = Run(workload, peer, "folder" if self.choices.own_folder else device, **settings)
        self.used.append(run.key)
        return self.runs.setdefault(run.key, run)

    def sweep(self, workload: str, peer: str, device: str, **settings: Any) -> list[Run]:
        limit = {**settings, **self.choices.overrides}.get("limit")
        if limit is None:
            limit = max(generate(each).limit for each in workload.split("+"))
        return [self.run(workload, spec, device, **settings)
                for spec in sweep(peer, workload, limit, self.choices.coarse)]

    def workloads(self, *usual: str) -> Sequence[str]:
        return self.choices.workloads or usual

    def devices(self, *usual: str) -> Sequence[str]:
        return ["folder"] if self.choices.own_folder else self.choices.devices or usual

    def figure(self, name: str, value: float, target: str = "", detail: bool = False) -> None:
        """The target is such as ">= 7", or absent. The results page leaves details out."""
        measured = math.isfinite(value)
        verdict = "reported" if measured else "not measured"
        if target and measured:
            comparison, bound = target.split()
            verdict = "met" if COMPARISONS[comparison](value, float(bound)) else "missed"
        self.figures.append({"name": name, "value": value if measured else None,
                             "target": target, "verdict": verdict, "detail": detail})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """The results page shows a case's tables in place of its figures."""
        self.tables.append([list(row) for row in (header, *rows)])

    def chart(self, title: str, x_label: str, y_label: str,
              series: dict[str, dict[Any, float]], log: bool = False) -> None:
        """Lines where x is a number, and bars where it is a name."""
        self.charts.append({
            "title": title, "x_label": x_label, "y_label": y_label, "log": log,
            "series": {name: [[x, y] for x, y in points.items() if math.isfinite(y)]
                       for name, points in series.items()}})


def time_of(run: Run) -> float:
    """A setting that does not fit the memory limit loses."""
    return math.inf if run.result.get("out_of_memory") else run.seconds


def best(runs: list[Run]) -> float:
    return least(map(time_of, runs))


Steps = Iterator[None]
Case = Callable[[Lab], Steps]
CASES: dict[str, Case] = {}


def case(function: Case) -> Case:
    CASES[function.__name__.rstrip("_").replace("_", "-")] = function
    return function


def find_case(name: str) -> Case:
    if name not in CASES:
        raise BenchError(f"no case {name!r}; see 'bench list'")
    return CASES[name]
