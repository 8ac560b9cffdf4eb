# SPDX-License-Identifier: GPL-2.0
"""Reads without hints, in a managed cgroup, against stock with MGLRU off and on."""
import dataclasses
from typing import Any

from ..common import least, ratio
from ..lab import Lab, Steps, case
from ..run import Run
from .caching import TRACES
from .overhead import ARMED

STOCK = ("stock:mglru=0", "stock:mglru=1")


@dataclasses.dataclass
class Contest:
    tip: Run
    stock: list[Run]

    @property
    def speed_up(self) -> float:
        """Over the faster stock."""
        return ratio(least(run.seconds for run in self.stock), self.tip.seconds)


def contest(lab: Lab, workload: str, device: str = "cloud", **settings: Any) -> Contest:
    return Contest(lab.run(workload, "managed", device, **settings),
                   [lab.run(workload, peer, device, **settings) for peer in STOCK])


def no_slower(lab: Lab, *workloads: str) -> Steps:
    contests = [contest(lab, workload, device) for workload in lab.workloads(*workloads)
                for device in lab.devices("cloud")]
    yield
    for each in contests:
        lab.figure(f"{each.tip.workload} on {each.tip.device}: time / the faster stock",
                   ratio(1, each.speed_up), "<= 1.02")


@case
def passes(lab: Lab) -> Steps:
    """Eight passes over 1.4 times the limit."""
    each = contest(lab, "sequential:size=18640K:passes=8")
    yield
    fewest = least(run.read_bytes for run in each.stock)
    lab.figure("share of stock's bytes saved", 1 - ratio(each.tip.read_bytes, fewest), ">= 0.35")
    lab.figure("speed-up over the faster stock", each.speed_up, ">= 1")


@case
def grep_passes(lab: Lab) -> Steps:
    """Ten passes of grep over a source tree, with memory for 70% of it."""
    each = contest(lab, "grep:passes=10:cached_percent=70")
    yield
    lab.figure("speed-up over the faster stock", each.speed_up, ">= 2")


@case
def hot_files(lab: Lab) -> Steps:
    """Hot small files beside a large scan."""
    each = contest(lab, "hot-and-scan")
    yield
    tip, *stock = (run.job("probes") - run.job("probe_hits") for run in (each.tip, *each.stock))
    for peer, misses in zip(STOCK, stock):
        lab.figure(f"{peer}: misses of the hot files", misses)
        if misses:
            lab.figure(f"share of those saved, against {peer}", 1 - tip / misses, ">= 0.25")


@case
def patterns(lab: Lab) -> Steps:
    """Backward and strided reads."""
    contests = [contest(lab, workload)
                for workload in lab.workloads("strided:stride=1:backward", "strided")]
    yield
    for each in contests:
        lab.figure(f"{each.tip.workload}: speed-up over the faster stock", each.speed_up, ">= 3")


@case
def no_harm(lab: Lab) -> Steps:
    """One sequential read, uniform and Zipf random reads, and a build."""
    return no_slower(lab, "sequential", "popular", "popular:zipf", "build")


@case
def no_harm_traces(lab: Lab) -> Steps:
    """The public block traces."""
    return no_slower(lab, *TRACES)


def mapped(lab: Lab, workload: str) -> Steps:
    """The case start-up measures the arming of the hooks, which a short run would show."""
    stock = lab.run(workload, "stock:mmap", "cloud")
    runs = [lab.run(workload, f"{peer}:mmap", "cloud", setup=ARMED)
            for peer in ("covered", "recording")]
    yield
    for run in runs:
        lab.figure(f"{run.peer}: time / stock", ratio(run.seconds, stock.seconds), "<= 1.02")


@case
def field_21(lab: Lab) -> Steps:
    """A mapping is read in order, from its middle."""
    return mapped(lab, "from-the-middle")


@case
def field_22(lab: Lab) -> Steps:
    """A mapped index is touched at random, with memory to spare."""
    return mapped(lab, "index-probes")
