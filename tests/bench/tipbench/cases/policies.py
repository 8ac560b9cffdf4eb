# SPDX-License-Identifier: GPL-2.0
"""Application-controlled caching, and the algorithms for loops."""
from ..common import BLOCK, MIB, PAGE, geometric_mean, least, mean, most, ratio
from ..lab import Lab, Steps, case, shortened
from ..run import Run
from ..workloads import title
from .tip_paper import PAPER_CPU, TIP_PAPER

ACFS = ("cs1", "cs2", "cs3", "dinero", "glimpse", "psel", "psel:percent=2")
PAPERS = (*TIP_PAPER, *ACFS, "disk-loop")
ACFS_PAIRS = ("cs1+cs3", "cs1+psel:percent=2", "cs3+glimpse", "cs3+psel")
ACFS_CACHES = (819 * BLOCK, 12 * MIB)
# Each has its options for the peer tip, and whether the disk's queue is sorted.
CONFIGURATIONS = {
    "LRU": ("no_hints:no_detect:lookahead", False),
    "LRU, prefetch": ("no_detect:prefetch=early:batch=1", False),
    "LRU, prefetch, batches": ("no_detect:prefetch=early", True),
    "Application-controlled": ("advice:no_hints:no_detect:lookahead", False),
    "Application-controlled, prefetch": ("advice:no_detect:prefetch=early:batch=1", False),
    "Application-controlled, prefetch, batches": ("advice:no_detect:prefetch=early", True),
}
POLICIES = ("prefetch=horizon", "prefetch=early", "prefetch=late", "prefetch=none",
            "allocator=lru-sp:advice", "allocator=lru-sp:advice:prefetch=early")

LOOP_PAGES = 100
LOOP_PASSES = 100
LOOP_THINK_US = {"fast": 750, "middling": 500, "slow": 256}
LOOP_FETCH_NS = 600_000
LOOP_DEVICE = f"simdisk_set all overhead_ns {LOOP_FETCH_NS}"
LOOP_ALGORITHMS = {"LRU": "no_hints:allocator=lru-sp", "MRU": "prefetch=none",
                   "EP": "prefetch=early:batch=1", "LP": "prefetch=late"}


def configurations(lab: Lab, workload: str, cache: int) -> dict[str, Run]:
    runs = {name: lab.run(workload, f"tip:allocator=lru-sp:pool={cache}:{options}:{PAPER_CPU}",
                          "disk", limit=0, target="tipstripe" if batches else "bare")
            for name, (options, batches) in CONFIGURATIONS.items()}
    runs["stock Linux"] = lab.run(workload, f"stock:{PAPER_CPU}", "disk", limit=cache + MIB)
    runs["tip's defaults"] = lab.run(workload, f"tip:{PAPER_CPU}", "disk", limit=cache + MIB)
    return runs


def side_by_side(lab: Lab, heading: str, workloads: tuple[str, ...], target: str) -> Steps:
    rows = {f"{workload}, {cache / MIB:.1f} MiB": configurations(lab, workload, cache)
            for workload in lab.workloads(*workloads)
            for cache in ACFS_CACHES[:1 if lab.choices.coarse else 2]}
    yield
    times = {name: {label: ratio(row[name].seconds, row["LRU"].seconds)
                    for label, row in rows.items()} for name in next(iter(rows.values()))}
    for name, relative in list(times.items())[1:]:
        lab.figure(f"{name}: mean cut in time against LRU, %", 100 * (1 - mean(relative.values())),
                   target if name == "Application-controlled, prefetch, batches" else "")
    lab.chart(heading, "", "time / that of LRU with one-block lookahead", times)


@case
def acfs(lab: Lab) -> Steps:
    """ACFS's six configurations and stock Linux, one program at a time."""
    return side_by_side(lab, "ACFS, alone", ACFS, "> 26")


@case
def acfs_pairs(lab: Lab) -> Steps:
    """ACFS's six configurations and stock Linux, two programs at a time."""
    return side_by_side(lab, "ACFS, in pairs", ACFS_PAIRS, "> 32")


@case
def fairness(lab: Lab) -> Steps:
    """A program without hints beside one with them, and beside the same one without."""
    silent = f"tip:no_hints:{PAPER_CPU}"
    runs = {pair: [lab.run(pair, f"{first}+{silent}", "disk", limit=8 * MIB)
                   for first in (silent, f"tip:{PAPER_CPU}")]
            for pair in lab.workloads("dinero+cs3", "cs2+cs3", "glimpse+cs3", "psel:percent=2+cs3")}
    yield
    for pair, (neither, first) in runs.items():
        lab.figure(f"{title(pair)}: the second's time, the first with hints / without",
                   ratio(first.job("seconds", 1), neither.job("seconds", 1)), "<= 1.1")


def predicted(algorithm: str, beta: float, phi: float, sigma: float) -> float:
    """Table 1 of Dini et al.: response time, as a multiple of that with everything cached."""
    gamma = (1 - sigma) * phi
    keeps_up = gamma <= 1 or beta >= 1 - 1 / gamma
    if algorithm in ("LRU", "MRU"):
        return 1 + phi * (1 if algorithm == "LRU" else 1 - beta)
    if not keeps_up:
        return (1 - beta) * phi
    if algorithm == "LP":
        return 1 + (1 - beta) * sigma * phi
    return 1 + sigma * phi if gamma <= 1 else 1 / (1 - sigma)


def judge_loop(lab: Lab, speed: str, warm: Run, runs: dict[str, dict[int, Run]]) -> None:
    """A fetch is the device's time and the processor's, which is measured under LRU."""
    lru = next(iter(runs["LRU"].values()))
    control = lru.marked(clock="cpu_ns") - warm.marked(clock="cpu_ns")
    fetch = control + LOOP_PAGES * LOOP_PASSES / 2 * LOOP_FETCH_NS / 1e9
    phi, sigma = ratio(fetch, warm.marked()), ratio(control, fetch)
    lab.figure(f"{speed} fetch: phi", phi, detail=True)
    lab.figure(f"{speed} fetch: sigma", sigma, detail=True)
    series = {}
    for name, sizes in runs.items():
        measured = {c / LOOP_PAGES: ratio(run.marked(), warm.marked()) for c, run in sizes.items()}
        model = {beta: predicted(name, beta, phi, sigma) for beta in measured}
        lab.figure(f"{speed} fetch, {name}: largest difference from the model, %",
                   100 * most(abs(ratio(measured[b], model[b]) - 1) for b in model), "<= 7")
        series.update({name: measured, f"{name}, model": model})
    lab.chart(f"Loops, {speed} fetch", "share of the loop that fits", "relative time", series)
    fetches = {c: (run.counter("pool", "fetched") - LOOP_PAGES) / (LOOP_PASSES - 1)
               for c, run in runs["MRU"].items()}
    lab.figure(f"{speed} fetch, none: largest difference from n - c fetches a pass, %",
               100 * most(abs(count / (LOOP_PAGES - c) - 1) for c, count in fetches.items()),
               "<= 3")


@case
def loops(lab: Lab) -> Steps:
    """LRU, MRU, early and late prefetch on a loop, against the model of Dini et al."""
    def run(think: int, options: str, pages: int) -> Run:
        return lab.run(f"loop:passes={LOOP_PASSES}:think={think}us",
                       f"tip:no_detect:{options}:pool={pages * PAGE}", "flat1", limit=0,
                       target="bare", setup=LOOP_DEVICE)

    sizes = (30, 70) if lab.choices.coarse else (20, 35, 50, 65, 80)
    speeds = {speed: (run(think, "prefetch=none", 2 * LOOP_PAGES),
                      {name: {c: run(think, options, c) for c in sizes}
                       for name, options in LOOP_ALGORITHMS.items()})
              for speed, think in LOOP_THINK_US.items()}
    yield
    for speed, (warm, runs) in speeds.items():
        judge_loop(lab, speed, warm, runs)


@case
def policies(lab: Lab) -> Steps:
    """tip's default against every policy that can be selected."""
    rows = {f"{workload} on {device}":
            {policy: lab.run(workload, f"tip:{policy}".rstrip(":"), device)
             for policy in ("", *POLICIES)}
            for workload in lab.workloads(*map(shortened, PAPERS))
            for device in lab.devices("disk", "cloud")}
    yield
    for label, row in rows.items():
        winner = min(POLICIES, key=lambda policy: row[policy].seconds)
        lab.figure(f"{label}: time / {winner}",
                   ratio(row[""].seconds, least(row[each].seconds for each in POLICIES)), "<= 1.05",
                   detail=True)
    for policy in POLICIES:
        for device in lab.devices("disk", "cloud"):
            lab.figure(f"with {policy} on {device}: geometric mean of time / the default's",
                       geometric_mean(ratio(row[policy].seconds, row[""].seconds)
                                      for row in rows.values() if row[""].device == device))
    lab.chart("Policies against the default", "", "time / the default's", {
        policy: {label: ratio(row[policy].seconds, row[""].seconds) for label, row in rows.items()}
        for policy in POLICIES}, log=True)
