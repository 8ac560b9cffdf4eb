# SPDX-License-Identifier: GPL-2.0
"""What a case works with: it asks for runs, yields while they are made, and states figures."""
import dataclasses
import math
import operator
from typing import Any, Callable, Iterator, Sequence

from .common import BenchError, Unavailable, least, parse_spec
from .plan import check_peer
from .run import Record, Run

COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt,
               "==": operator.eq}
MACHINE_SETTINGS = {"setup", "during", "inspect", "fs", "cpus", "kb", "mglru"}
SWEEPS = {
    "readahead": [f"readahead:kb={kb}:mglru={on}" for kb in (0, 32, 128, 512, 2048)
                  for on in (0, 1)],
    "fadvise": [f"fadvise:window={size}" for size in
                ("64K", "256K", "512K", "1M", "2M", "4M", "6M", "8M")],
    "uring": [f"uring:depth={depth}" for depth in (8, 32, 128, 256, 512)],
}
COARSE_SWEEPS = {
    "readahead": ["readahead:kb=1024:mglru=0"],
    "fadvise": ["fadvise:window=1M", "fadvise:window=4M"],
    "uring": ["uring:depth=256"],
}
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
    short: bool = False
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
        for job in set(run.jobs):
            check_peer(*job)
        self.used.append(run.key)
        return self.runs.setdefault(run.key, run)

    def sweep(self, workload: str, peer: str, device: str, **settings: Any) -> list[Run]:
        specs = (COARSE_SWEEPS if self.choices.coarse else SWEEPS).get(peer, [peer])
        return [self.run(workload, spec, device, **settings) for spec in specs]

    def workloads(self, *usual: str) -> Sequence[str]:
        return self.choices.workloads or usual

    def paper_workloads(self, *usual: str) -> Sequence[str]:
        """The same, but stopped early if that was asked for."""
        return self.workloads(*(map(shortened, usual) if self.choices.short else usual))

    def devices(self, *usual: str) -> Sequence[str]:
        return ["folder"] if self.choices.own_folder else self.choices.devices or usual

    def figure(self, name: str, value: float, target: str = "") -> None:
        """The target is such as ">= 7"; without one, the figure is only reported."""
        measured = math.isfinite(value)
        verdict = "reported" if measured else "not measured"
        if target and measured:
            comparison, bound = target.split()
            verdict = "met" if COMPARISONS[comparison](value, float(bound)) else "missed"
        self.figures.append({"name": name, "value": value if measured else None,
                             "target": target, "verdict": verdict})

    def chart(self, title: str, x_label: str, y_label: str,
              series: dict[str, dict[Any, float]], log: bool = False) -> None:
        """Lines where x is a number, and bars where it is a name."""
        self.charts.append({
            "title": title, "x_label": x_label, "y_label": y_label, "log": log,
            "series": {name: [[x, y] for x, y in points.items() if math.isfinite(y)]
                       for name, points in series.items()}})


def best(runs: list[Run]) -> float:
    """The least time of a sweep. A setting that does not fit the memory limit loses."""
    return least(math.inf if run.result.get("out_of_memory") else run.seconds for run in runs)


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
