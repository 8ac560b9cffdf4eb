# SPDX-License-Identifier: GPL-2.0
"""The whole comparison: workloads by devices, against each peer's best setting and the bound."""
import dataclasses
from typing import Sequence

from ..common import geometric_mean, least, mean, most, ratio
from ..lab import Lab, Steps, best, case
from ..run import Run
from ..script import Script
from ..workloads import generate
from .policies import PAPERS
from .unmodified import PROGRAMS

DEVICES = ("disk", "array4", "array10", "cloud", "nvme")
FLOOD = "flood:depth=1024:direct"
FIO_DEPTHS = (32, 256)


@dataclasses.dataclass
class Cell:
    """One workload on one device. A real program can be neither rewritten nor given a bound."""
    tip: Run
    peers: dict[str, list[Run]]
    floors: tuple[Run, Run] | None

    def speed_up(self, peer: str) -> float:
        return ratio(best(self.peers[peer]), self.tip.seconds)

    @property
    def lead(self) -> float:
        return least(map(self.speed_up, self.peers))

    @property
    def best_peer(self) -> str:
        runs = [run for sweep in self.peers.values() for run in sweep if run.seconds > 0]
        return min(runs, key=lambda run: run.seconds).peer if runs else "no peer"

    @property
    def over_bound(self) -> float:
        assert self.floors
        warm, flood = self.floors
        return ratio(self.tip.seconds, most((warm.seconds, flood.marked())))


def plan_cell(lab: Lab, workload: str, device: str) -> Cell:
    replayed = isinstance(generate(workload), Script)
    names = ["stock", *(() if lab.choices.own_folder else ("readahead",)),
             *(("fadvise", "uring") if replayed else ())]
    peers = {name: lab.sweep(workload, name, device) for name in names}
    if not replayed:
        return Cell(lab.run(workload, "recorded", device), peers, None)
    # With a warm cache the device makes no difference, so every cell of a workload shares one run.
    floors = (lab.run(workload, "stock", "nvme", limit=0, before=workload),
              lab.run(f"least/{workload}", FLOOD, device))
    return Cell(lab.run(workload, "tip", device), peers, floors)


def summarise(lab: Lab, cells: list[Cell], device: str = "") -> None:
    """The targets are for all devices together."""
    for name, value, target in (
            ("geometric mean of the speed-up over stock",
             geometric_mean(cell.speed_up("stock") for cell in cells), ">= 3"),
            ("geometric mean of the speed-up over the best peer",
             geometric_mean(cell.lead for cell in cells), ">= 1.25"),
            ("cases more than 3% behind their best peer",
             sum(not cell.lead * 1.03 >= 1 for cell in cells), "== 0"),
            ("cases more than 1.25 times the bound",
             sum(not cell.over_bound <= 1.25 for cell in cells), "== 0"),
            ("mean of time / the bound", mean(cell.over_bound for cell in cells), "<= 1.1")):
        lab.figure(f"{device or 'all'}: {name}", value, "" if device else target)
    for peer in () if device else cells[0].peers:
        if peer != "stock":
            lab.figure(f"all: geometric mean of the speed-up over the best {peer}",
                       geometric_mean(cell.speed_up(peer) for cell in cells))


def compare(lab: Lab, workloads: Sequence[str], devices: Sequence[str]) -> Steps:
    cells = {(workload, device): plan_cell(lab, workload, device)
             for workload in lab.workloads(*workloads) for device in lab.devices(*devices)}
    yield
    for (workload, device), cell in cells.items():
        label = f"{workload} on {device}"
        lab.figure(f"{label}: speed-up over stock", cell.speed_up("stock"))
        lab.figure(f"{label}: time / {cell.best_peer}", ratio(1, cell.lead), "<= 1.03")
        if cell.floors:
            lab.figure(f"{label}: time / the bound", cell.over_bound, "<= 1.25")
    for device in (*lab.devices(*devices), ""):
        if replayed := [cell for (_, where), cell in cells.items()
                        if cell.floors and device in ("", where)]:
            summarise(lab, replayed, device)
    for device in lab.devices(*devices):
        lab.chart(f"tip against its peers on {device}", "", "speed-up over its best setting", {
            peer: {workload: cell.speed_up(peer) for (workload, where), cell in cells.items()
                   if where == device and peer in cell.peers}
            for peer in ("stock", "readahead", "fadvise", "uring")}, log=True)


@case
def matrix(lab: Lab) -> Steps:
    """Every workload and real program on every device, against every peer and the bound."""
    return compare(lab, lab.paper_workloads(*PAPERS, *PROGRAMS), DEVICES)


@case
def quick_matrix(lab: Lab) -> Steps:
    """A small part of the matrix."""
    return compare(lab, ("synthetic", "davidson:passes=10", "agrep", "postgres:match=20"),
                   ("array4", "cloud"))


@case
def fio_replay(lab: Lab) -> Steps:
    """fio replays each workload's iolog: plainly, by io_uring, and under tipctl run --hints."""
    peers = ("hints:fio", "stock:fio", *(f"uring:depth={depth}:fio" for depth in FIO_DEPTHS))
    cells = {f"{workload} on {device}": [lab.run(workload, peer, device, limit=0) for peer in peers]
             for workload in lab.paper_workloads(*PAPERS)
             for device in lab.devices("array4", "cloud")}
    yield
    gains = {label: (ratio(stock.seconds, tip.seconds), ratio(best(rings), tip.seconds))
             for label, (tip, stock, *rings) in cells.items()}
    for index, peer in enumerate(("stock", "io_uring")):
        for label, gain in gains.items():
            lab.figure(f"{label}: speed-up over {peer}", gain[index])
        lab.figure(f"geometric mean of the speed-up over {peer}",
                   geometric_mean(gain[index] for gain in gains.values()), "> 1")


@case
def real_time(lab: Lab) -> Steps:
    """In real time on a virtio disk, slowed as much as emulation slows the processor."""
    runs = {workload: [[lab.run(workload, peer, device, cpus=cpus) for peer in ("stock", "tip")]
                       for device, cpus in (("cloud", 0), ("virtio20", 2))]
            for workload in lab.workloads("random:count=500:size=64M", "small-files:count=500",
                                          "epochs:count=3:size=12M")}
    yield
    for workload, (virtual, real) in runs.items():
        in_virtual, in_real = (ratio(stock.seconds, tip.seconds) for stock, tip in (virtual, real))
        lab.figure(f"{workload}: speed-up in virtual time", in_virtual)
        lab.figure(f"{workload}: speed-up in real time", in_real, "> 1")
        lab.figure(f"{workload}: difference in the bytes that tip read, %",
                   100 * abs(ratio(real[1].read_bytes, virtual[1].read_bytes) - 1), "<= 10")
