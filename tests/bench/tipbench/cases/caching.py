# SPDX-License-Identifier: GPL-2.0
"""Informed caching: what the allocator keeps, and what it gives up."""
from ..bound import optimal_bytes
from ..common import BLOCK, MIB, PAGE, Unavailable, parse_spec, ratio
from ..external import simulated_fetches
from ..lab import Lab, Steps, case, shortened
from ..page import times
from ..run import Run
from ..workloads import script_of, title
from ..workloads.patterns import TRACE_NAMES

NEIGHBOUR_PAGES = 4 * MIB // PAGE
TRACES = [f"trace:index={index}" for index in range(len(TRACE_NAMES))]
PAIRS = ("gnuld+agrep", "sphinx+davidson", "xdataslice+postgres")


def over_optimum(run: Run) -> float:
    """The optimum is that for 90% of the limit, since the limit holds more than file data."""
    return run.read_bytes / optimal_bytes(script_of(run.workload), 0.9 * (run.limit or 0))


def against_optimum(lab: Lab, *workloads: str) -> Steps:
    if lab.choices.overrides.get("limit") == 0:
        raise Unavailable("it needs a memory limit")
    runs = [lab.run(workload, "tip", device) for workload in lab.workloads(*workloads)
            for device in lab.devices("cloud")]
    yield
    for run in runs:
        lab.figure(f"{title(run.workload)}, on {run.device}: bytes read / optimum",
                   over_optimum(run), "<= 1.1")


@case
def davidson(lab: Lab) -> Steps:
    """Davidson in a pool of 1,536 buffers of 8 KiB."""
    run = lab.run("davidson", "tip:pool=12M", "disk", limit=0)
    yield
    lab.figure("blocks fetched", run.read_bytes / BLOCK, "<= 40000")
    lab.figure("the optimum", optimal_bytes(script_of("davidson"), 12 * MIB) / BLOCK)


@case
def optimum(lab: Lab) -> Steps:
    """A loop and shuffled epochs under a limit, against Belady's optimum."""
    return against_optimum(lab, "davidson:passes=10", "epochs:shuffled")


@case
def optimum_traces(lab: Lab) -> Steps:
    """The public block traces under a limit, against Belady's optimum."""
    return against_optimum(lab, *TRACES)


@case
def simulator(lab: Lab) -> Steps:
    """Fetches in the kernel and in tipctl sim, with the same pool."""
    runs = [lab.run(workload, "hints:pool=12M", "cloud", limit=0)
            for workload in lab.workloads("davidson:passes=10", "epochs:shuffled", "popular:zipf")]
    yield
    for run in runs:
        simulated = simulated_fetches(script_of(run.workload), 12 * MIB)
        lab.figure(f"{title(run.workload)}: difference in fetches, %",
                   100 * abs(ratio(run.counter("pool", "fetched"), simulated) - 1), "<= 5")


@case
def cache_sizes(lab: Lab) -> Steps:
    """Misses by the size of the cache, for a plot."""
    runs = {workload: {peer: {mib: lab.run(workload, peer, "nvme", limit=mib * MIB)
                              for mib in (4, 8, 12, 16, 20)} for peer in ("stock", "tip")}
            for workload in lab.workloads("davidson:passes=10", "postgres")}
    yield
    for workload, peers in runs.items():
        series = {peer: {mib: run.read_bytes / BLOCK for mib, run in sizes.items()}
                  for peer, sizes in peers.items()}
        series["optimum"] = {mib: optimal_bytes(script_of(workload), mib * MIB) / BLOCK
                             for mib in peers["tip"]}
        lab.chart(f"misses of {parse_spec(workload)[0]}", "memory limit, MiB", "8 KiB blocks read",
                  series)


def neighbour_survives(lab: Lab, workload: str, warming: str) -> Steps:
    runs = [lab.run(workload, peer, "cloud", before=warming, after="neighbour:passes=0")
            for peer in ("tip", "stock")]
    yield
    for run, target in zip(runs, (">= 0.95", "")):
        lab.figure(f"{run.peer}: share of the neighbour's file still cached",
                   run.get("after", 0, "resident_pages") / NEIGHBOUR_PAGES, target)


@case
def neighbour(lab: Lab) -> Steps:
    """A disclosed scan of four times the limit, beside a file that was read once."""
    return neighbour_survives(lab, "sequential:size=52M", "neighbour")


@case
def pairs(lab: Lab) -> Steps:
    """TIP's three pairs of programs, with neither, either and both giving hints."""
    silent = "tip:no_hints"
    peers = {"neither": silent, "the first": f"tip+{silent}", "the second": f"{silent}+tip",
             "both": "tip", "stock": "stock"}
    runs = {(pair, device): {who: lab.run(pair, peer, device, limit=14 * MIB)
                             for who, peer in peers.items()}
            for pair in lab.workloads(*map(shortened, PAIRS))
            for device in lab.devices("disk", "array10")}
    yield
    rows = []
    for (pair, device), each in runs.items():
        label = f"{title(pair)}, on {device}"
        gains = {who: ratio(each["neither"].seconds, each[who].seconds)
                 for who in ("the first", "the second", "both")}
        for who, gain in gains.items():
            lab.figure(f"{label}: throughput, {who} / neither", gain, "> 1")
        rows.append([label, *map(times, gains.values()),
                     times(ratio(each["stock"].seconds, each["both"].seconds))])
    lab.table(["Throughput, over that without hints", "The first hints", "The second", "Both",
               "Both, over stock"], rows)


@case
def epochs(lab: Lab) -> Steps:
    """Five epochs over 1.5 times the limit, in a fixed and in a shuffled order."""
    return against_optimum(lab, "epochs", "epochs:shuffled")


@case
def backup(lab: Lab) -> Steps:
    """A backup scans a tree that includes another program's hot file."""
    return neighbour_survives(lab, "backup", "neighbour:passes=3")


@case
def endless_stream(lab: Lab) -> Steps:
    """A huge file is streamed and stays open: its pages must go before a neighbour's."""
    return neighbour_survives(lab, "sequential:size=208M:step=128K", "neighbour")


@case
def shared_file(lab: Lab) -> Steps:
    """Four processes disclose one file, and one of them is killed."""
    reader = "sequential:size=32M:step=64K:pause=1ms"
    calm, killed = (lab.run("+".join([first, reader, reader, reader]), "tip", "cloud", limit=0)
                    for first in (reader, f"{reader}:die_at=100"))
    yield
    lab.figure("bytes read / the file", killed.read_bytes / (32 * MIB), "<= 1.01")
    lab.figure("time of the others / with none killed", ratio(killed.seconds, calm.seconds),
               "<= 1.02")


@case
def halved_limit(lab: Lab) -> Steps:
    """The limit is on a parent cgroup, and is halved in mid-run."""
    run = lab.run("sequential:size=48M:step=64K:pause=1ms:passes=3", "tip", "cloud",
                  limit=32 * MIB, parent_limit=True,
                  during=f'nap 1; echo {16 * MIB} >"$limited/memory.max"')
    yield
    lab.figure("OOM kills", run.get("cgroup", "oom_kill"), "== 0")
    lab.figure("file data charged to the reader / the pool's",
               ratio(run.get("cgroup", "file"), run.counter("pool", "resident") * PAGE), ">= 0.95")
    lab.figure("the pool / the new limit", run.counter("pool", "capacity") * PAGE / (16 * MIB),
               "<= 1")


@case
def crowded_limit(lab: Lab) -> Steps:
    """Anonymous memory fills 85% of the limit."""
    stock, tip = (lab.run("crowded", peer, "cloud") for peer in ("stock", "tip"))
    yield
    lab.figure("bytes read / stock", ratio(tip.read_bytes, stock.read_bytes), "<= 1")
    lab.figure("speed-up over stock", ratio(stock.seconds, tip.seconds))


@case
def awkward_files(lab: Lab) -> Steps:
    """Files of awkward sizes, a hole, and dirty and locked ranges; the checksum must match."""
    run = lab.run("edges", "tip", "cloud", setup="dirty edges/large")
    yield
    # Besides what came from the device, the dirty range and the hole, twice, can have left.
    gone = (run.read_bytes + 4 * MIB) / PAGE - run.job("resident_pages")
    lab.figure("evictions counted / pages that can have left",
               ratio(run.counter("pool", "evicted"), gone), "<= 1")
