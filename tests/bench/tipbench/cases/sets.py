# SPDX-License-Identifier: GPL-2.0
"""The three sets: the papers' workloads, today's programs, and reads without hints."""
from typing import Callable, Iterable, Sequence

from ..common import geometric_mean, least, mean, most, ratio
from ..contest import Contest, Work, bounds, contest
from ..lab import Lab, Steps, case, shortened
from ..page import digits, times
from ..peers import PEERS
from ..workloads import fio_examples, title
from .policies import PAPERS

DEVICES = ("disk", "array4", "array10", "cloud", "nvme-scaled", "nvme")
TODAY = ("postgresql", "postgresql:bitmap", "sqlite", "rocksdb", "tar", "rsync", "git-grep", "rg",
         "git-status", "du", "python-import", "build", "loader", "mapped-model")
TODAYS_DEVICES = ("cloud", "nvme-scaled")
UNHINTED = ("from-the-middle", "index-probes", "forked-epochs:mapped", "forked-epochs",
            "streams-in-turn:mapped", "streams-in-turn", "shared-descriptor",
            "shared-descriptor:interleaved", "column", "merge-and-write", "shared-tensors")
FIO_EXAMPLES = [f"fio-example:index={index}" for index in range(len(fio_examples.JOBS))]
# Runs repeat to about this, so less is no loss.
NOISE = 1.03


def split(contests: Iterable[Contest], key: Callable[[Contest], str]) -> dict[str, list[Contest]]:
    parts: dict[str, list[Contest]] = {}
    for each in contests:
        parts.setdefault(key(each), []).append(each)
    return parts


def by_device(contests: Iterable[Contest]) -> dict[str, list[Contest]]:
    return split(contests, lambda each: each.tip.device)


def mean_speed_up(contests: Iterable[Contest], peer: str = "stock") -> float:
    return geometric_mean(each.speed_up(peer) for each in contests)


def mean_lead(contests: Iterable[Contest]) -> float:
    return geometric_mean(each.lead for each in contests)


def behind(contests: Iterable[Contest]) -> int:
    return sum(not each.lead * NOISE >= 1 for each in contests)


def more_bytes(each: Contest) -> float:
    return ratio(each.tip.read_bytes, each.fastest().read_bytes)


def judge(lab: Lab, contests: Sequence[Contest]) -> None:
    for each in contests:
        lab.figure(f"{each.label}: time / {each.fastest().peer}", ratio(1, each.lead),
                   f"<= {NOISE}")


def cost(each: Contest, peer: str = "") -> str:
    run = each.fastest(peer) if peer else each.tip
    return " / ".join(f"{each.cost(run, in_all):,.0f}" for in_all in (False, True))


def plan_papers(lab: Lab, workloads: Sequence[str] = PAPERS,
                devices: Sequence[str] = DEVICES) -> list[Contest]:
    return [contest(lab, Work(workload), device)
            for workload in lab.workloads(*map(shortened, workloads))
            for device in lab.devices(*devices)]


def paper_tables(lab: Lab, contests: list[Contest]) -> None:
    devices, rows = by_device(contests), split(contests, lambda each: each.work.title)
    lab.table(["Device", "Over stock", "Over the best peer", "Worst case", "Over 3% behind",
               "Time / the bound"],
              ([name, times(mean_speed_up(part)), times(mean_lead(part)),
                times(least(each.lead for each in part)), f"{behind(part)} of {len(part)}",
                digits(mean(each.over_bound for each in part))]
               for name, part in {**devices, "All": contests}.items()))
    peers = [peer for peer in PEERS if all(peer in each.peers for each in contests)]
    lab.table(["Speed-up over", *devices, "All", "Cases in which it is the best peer"],
              ([PEERS[peer].title,
                *(times(mean_speed_up(part, peer)) for part in (*devices.values(), contests)),
                str(sum(each.best_peer == PEERS[peer].title for each in contests))]
               for peer in peers))
    lab.table(["Speed-up over the best peer", *devices],
              ([name, *(times(each.lead) for each in row)] for name, row in rows.items()))
    shown = ("stock", "fadvise", "direct")
    device = list(devices)[-1]
    lab.table([f"Instructions a block on {device}: reader / all", "tip",
               *(PEERS[peer].title for peer in shown)],
              ([each.work.title, *(cost(each, peer) for peer in ("", *shown))]
               for each in devices[device]))


def compare_papers(lab: Lab, contests: list[Contest]) -> Steps:
    for each in contests:
        each.bounds = bounds(lab, each.work.workload, each.tip.device)
    yield
    judge(lab, contests)
    for each in contests:
        for run in each.beat_the_bound:
            lab.figure(f"{each.label}: {run.peer} / the bound",
                       run.seconds / each.tip.seconds * each.over_bound, ">= 1")
    lab.figure("runs that beat the bound", sum(len(each.beat_the_bound) for each in contests),
               "== 0")
    lab.figure("geometric mean of the speed-up over stock", mean_speed_up(contests), ">= 3")
    lab.figure("geometric mean of the speed-up over the best peer", mean_lead(contests), ">= 1.3")
    paper_tables(lab, contests)
    for device, part in by_device(contests).items():
        lab.chart(f"peers on {device}", "", "tip's speed-up", {
            "over stock": {each.work.title: each.speed_up() for each in part},
            "over the best peer": {each.work.title: each.lead for each in part}}, log=True)


@case
def papers(lab: Lab) -> Steps:
    """The papers' sixteen workloads, reconstructed and shortened, against every peer."""
    return compare_papers(lab, plan_papers(lab))


@case
def papers_sample(lab: Lab) -> Steps:
    """Three of the papers' workloads, on three devices."""
    return compare_papers(lab, plan_papers(lab, ("agrep", "dinero", "psel"),
                                           ("array4", "cloud", "nvme-scaled")))


def plan_today(lab: Lab, workloads: Sequence[str] = TODAY,
               devices: Sequence[str] = TODAYS_DEVICES) -> list[Contest]:
    return [contest(lab, Work(workload, hints, tight), device)
            for workload in lab.workloads(*workloads) for tight in (False, True)
            for hints in (True, False) for device in lab.devices(*devices)]


def compare_today(lab: Lab, contests: list[Contest]) -> Steps:
    yield
    judge(lab, contests)
    for device, part in by_device(contests).items():
        rows = split(part, lambda each: each.work.title)
        hinted, unhinted = zip(*rows.values())
        lab.table([f"Speed-up on {device}", "Learnt: over stock", "over the best peer",
                   "No hints: over stock"],
                  [*([name, times(recorded.speed_up()), times(recorded.lead), times(covered.lead)]
                     for name, (recorded, covered) in rows.items()),
                   ["Geometric mean", times(mean_speed_up(hinted)), times(mean_lead(hinted)),
                    times(mean_lead(unhinted))]])
    lab.table([f"Instructions a block on {device}: reader / all", "tip, learnt", "tip, no hints",
               "stock", "side process"],
              ([name, cost(recorded), cost(covered), cost(recorded, "stock"),
                cost(recorded, "side")]
               for name, (recorded, covered) in rows.items() if not recorded.work.tight))


@case
def today(lab: Lab) -> Steps:
    """Debian's programs on real files, in the second run of --learn and without hints."""
    return compare_today(lab, plan_today(lab))


@case
def today_sample(lab: Lab) -> Steps:
    """Two of today's programs."""
    return compare_today(lab, plan_today(lab, ("sqlite", "git-grep"), ("cloud",)))


def plan_unhinted(lab: Lab, workloads: Sequence[str] = UNHINTED,
                  devices: Sequence[str] = TODAYS_DEVICES) -> list[Contest]:
    return [contest(lab, Work(workload, hints=False), device)
            for workload in lab.workloads(*workloads) for device in lab.devices(*devices)]


def compare_unhinted(lab: Lab, contests: list[Contest]) -> Steps:
    yield
    judge(lab, contests)
    devices = list(by_device(contests))
    lab.table(["Against the faster stock", *(f"Speed-up on {device}" for device in devices),
               f"Bytes read on {devices[0]}", "Instructions a block: tip", "stock"],
              ([name, *(times(each.lead) for each in row),
                times(more_bytes(row[0])), cost(row[0]), cost(row[0], "stock")]
               for name, row in split(contests, lambda each: each.work.title).items()))


@case
def unhinted(lab: Lab) -> Steps:
    """Ways of reading that users report, without hints, with 64 MiB for 96 MiB of data."""
    return compare_unhinted(lab, plan_unhinted(lab))


@case
def unhinted_sample(lab: Lab) -> Steps:
    """Three ways of reading without hints."""
    return compare_unhinted(lab, plan_unhinted(
        lab, ("index-probes", "streams-in-turn:mapped", "shared-descriptor"), ("cloud",)))


@case
def floor(lab: Lab) -> Steps:
    """Every set without hints, against the faster stock. Real programs have too little memory."""
    devices = lab.devices("disk", "cloud", "nvme", "null-blk-plain")
    sets = {name: [contest(lab, Work(workload, False, workloads is TODAY), device)
                   for workload in workloads for device in devices]
            for name, workloads in (("The papers' workloads", list(map(shortened, PAPERS))),
                                    ("Real programs", TODAY), ("Ways of reading", UNHINTED),
                                    ("fio's examples", FIO_EXAMPLES))}
    yield
    contests = [each for members in sets.values() for each in members]
    judge(lab, contests)
    lab.table(["Speed-up: mean (least to most)", *devices],
              ([name, *(f"{times(mean_lead(part))} ({digits(least(each.lead for each in part))} "
                        f"to {digits(most(each.lead for each in part))})"
                        for part in by_device(members).values())]
               for name, members in sets.items()))
    lab.table(["Device", "Over 3% behind", "Over 5% more bytes, and no faster", "Worst case"],
              ([device, f"{behind(part)} of {len(part)}",
                str(sum(more_bytes(each) > 1.05 and each.lead <= 1 for each in part)),
                title(min(part, key=lambda each: each.lead).work.workload)]
               for device, part in by_device(contests).items()))


def spread_over_devices(contests: list[Contest], figure: Callable[[list[Contest]], float]) -> str:
    values = list(map(figure, by_device(contests).values()))
    return f"{times(figure(contests))} ({times(least(values))} to {times(most(values))})"


def summarise(lab: Lab, rows: dict[str, list[Contest]]) -> Steps:
    yield
    table = []
    for name, contests in rows.items():
        worst = min(contests, key=lambda each: each.lead)
        table.append([name, spread_over_devices(contests, mean_speed_up),
                      spread_over_devices(contests, mean_lead),
                      f"{times(worst.lead)} against {worst.best_peer}: "
                      f"{title(worst.work.workload)}, on `{worst.tip.device}`"])
    lab.table(["Work", "Over stock", "Over the best peer", "Worst case"], table)


@case
def papers_headline(lab: Lab) -> Steps:
    """The README's summary of the papers' set."""
    return summarise(lab, {
        "The papers' 16 workloads, as shortened reconstructions, with hints": plan_papers(lab)})


@case
def headlines(lab: Lab) -> Steps:
    """The README's summary of the other two sets."""
    programs = plan_today(lab)
    return summarise(lab, {
        "14 real programs, in the second run of `--learn`":
            [each for each in programs if each.work.hints],
        "The same without hints": [each for each in programs if not each.work.hints],
        "11 troublesome ways of reading, without hints": plan_unhinted(lab)})
