# SPDX-License-Identifier: GPL-2.0
"""The results of Patterson et al., against a baseline like theirs."""
from ..common import BLOCK, MIB, MS, most, ratio
from ..lab import Lab, Steps, case
from ..workloads import title

TIP_PAPER = ("synthetic", "davidson", "xdataslice", "sphinx", "agrep", "gnuld", "postgres:match=20",
             "postgres")
# Their processor took this long to hand a program one cached block.
PAPER_CPU = "block_ns=243us"
# Their baseline was LRU in 12 MB, with sequential readahead of up to 512 KiB.
BASELINE = f"readahead:kb=512:mglru=0:{PAPER_CPU}"
TIP = f"tip:{PAPER_CPU}"
# Workload, device, memory limit in MiB, what is cut, and by how many percent. The limit is the
# paper's cache and 1 MiB, except where that would hold all of Davidson, as 16 MB did not.
CUTS = (
    ("davidson", "disk", 13, "seconds", 30),
    ("davidson", "disk", 16, "seconds", 42),
    ("xdataslice", "array10", 13, "seconds", 83.3),
    ("sphinx", "array10", 13, "seconds", 17),
    ("agrep", "array4", 13, "seconds", 73),
    ("agrep", "array10", 13, "seconds", 83),
    ("gnuld", "array4", 13, "stall", 77),
    ("gnuld", "array10", 13, "stall", 87),
    ("postgres:match=20", "array10", 13, "seconds", 45),
    ("postgres", "array10", 13, "seconds", 64),
)
CLUSTERING = {"xdataslice": 100 * (1 - 15_000 / 18_700), "postgres": 100 * (1 - 8_600 / 12_300)}


@case
def tip_paper(lab: Lab) -> Steps:
    """Each single-program result of the TIP paper. The targets are the paper's own figures."""
    wanted = lab.workloads(*(row[0] for row in CUTS))
    cuts = {row: [lab.run(row[0], peer, row[1], limit=row[2] * MIB) for peer in (BASELINE, TIP)]
            for row in CUTS if row[0] in wanted}
    clustered = {workload: [lab.run(workload, peer, "array10")
                            for peer in (f"{TIP}:no_cluster", TIP)]
                 for workload in CLUSTERING if workload in wanted}
    yield
    for (workload, device, mib, measure, percent), (baseline, tip) in cuts.items():
        label = f"{title(workload)}, on {device}, {mib} MiB"
        lab.figure(f"{label}: cut in {measure.replace('seconds', 'time')}, %",
                   100 * (1 - ratio(getattr(tip, measure), getattr(baseline, measure))),
                   f">= {percent}")
        if (workload, mib) == ("davidson", 13):
            lab.figure(f"{label}: blocks fetched", tip.read_bytes / BLOCK, "<= 53200")
        if workload == "xdataslice":
            lab.figure(f"{label}: bytes read / used without hints (the paper: 1.86)",
                       ratio(baseline.read_bytes, baseline.job("bytes")))
    for workload, (plain, tip) in clustered.items():
        lab.figure(f"{title(workload)}: requests saved by clustering, %",
                   100 * (1 - ratio(tip.requests, plain.requests)),
                   f">= {CLUSTERING[workload]:.1f}")
        lab.figure(f"{title(workload)}: the same before tipstripe merges them, %",
                   100 * (1 - ratio(tip.counter("requests"), plain.counter("requests"))))


@case
def stall_model(lab: Lab) -> Steps:
    """The synthetic workload's stall at fixed depths, against the TIP paper's equation 8."""
    runs = {depth: lab.run("synthetic", f"tip:prefetch=horizon:horizon={depth * BLOCK}:no_cluster",
                           "flat15", target="striped")
            for depth in (1, 2, 4, 8, 16)}
    yield
    # The paper's x also counts the buffer that the reader is waiting for.
    measured = {depth + 1: run.stall / 2000 * 1e9 / MS for depth, run in runs.items()}
    model = {x: max(0.0, 15 / x - 1) for x in measured}
    lab.figure("largest difference in the stall of a read, ms",
               most(abs(measured[x] - model[x]) for x in model), "<= 2")
    lab.chart("Stall by prefetch depth", "buffers for prefetching", "ms a read",
              {"measured": measured, "equation 8": model})
