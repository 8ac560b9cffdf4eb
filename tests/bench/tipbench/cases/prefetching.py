# SPDX-License-Identifier: GPL-2.0
"""Informed prefetching: hints against the kernel's own readahead."""
from ..common import KIB, MIB, ratio
from ..lab import Lab, Steps, best, case


@case
def try_(lab: Lab) -> Steps:
    """Any --workloads with any --peers on any --devices, showing every counter."""
    for workload in lab.workloads("random"):
        for device in lab.devices("cloud"):
            for peer in lab.choices.peers or ["tip"]:
                lab.sweep(workload, peer, device)
    yield


@case
def demo(lab: Lab) -> Steps:
    """What make demo shows: two real programs, unchanged, without and with tipctl run."""
    grep = [lab.run("grep-list", peer, "cloud") for peer in ("stock", "names")]
    fio = [lab.run("random", peer, "array10", limit=0) for peer in ("stock:fio", "hints:fio")]
    yield
    for title, (stock, tip), result in (
            ("grep of the kernel's headers on a cloud volume", grep, "output"),
            ("fio, 2,000 random reads on ten disks", fio, "bytes")):
        lab.figure(f"{title}: seconds without hints", stock.seconds)
        lab.figure("    seconds with hints", tip.seconds)
        lab.figure("    speed-up", ratio(stock.seconds, tip.seconds), "> 1")
        lab.figure(f"    difference in its {result}", tip.job(result) - stock.job(result), "== 0")


@case
def random_reads(lab: Lab) -> Steps:
    """2,000 random reads on ten 15 ms disks under plain striping."""
    stock = lab.run("random", "stock", "flat10")
    windows = lab.sweep("random", "fadvise", "flat10")
    tip = lab.run("random", "tip", "flat10", target="striped")
    yield
    lab.figure("speed-up over stock", ratio(stock.seconds, tip.seconds), ">= 7")
    lab.figure("time / that of the best fadvise window", ratio(tip.seconds, best(windows)),
               "<= 1.05")


@case
def small_files(lab: Lab) -> Steps:
    """3,000 cold small files by name, in one thread."""
    stock, tip = (lab.run("small-files", peer, "cloud") for peer in ("stock", "tip"))
    yield
    lab.figure("speed-up over stock", ratio(stock.seconds, tip.seconds), ">= 8")


@case
def one_large_hint(lab: Lab) -> Steps:
    """One hint for a large file and a paced reader, with read_ahead_kb at 128 and at 0."""
    runs = {kb: lab.run("sequential:size=256M:step=128K:pause=2ms:probed", f"tip:kb={kb}", "cloud",
                        limit=0) for kb in (128, 0)}
    yield
    for kb, run in runs.items():
        lab.figure(f"with {kb} KiB of readahead: the hint call, ms", run.marked() * 1e3, "<= 1")
        lab.figure(f"with {kb} KiB of readahead: share prefetched",
                   run.counter("prefetched") * 4 * KIB / (256 * MIB), ">= 0.99")
        lab.figure(f"with {kb} KiB of readahead: reads that found their data cached",
                   ratio(run.job("probe_hits"), run.job("probes")), ">= 0.99")


@case
def merge(lab: Lab) -> Steps:
    """Eight large files merged, with max_sectors_kb at 128."""
    run = lab.run("merge", "tip", "cloud", setup="queue_setting max_sectors_kb 128")
    yield
    lab.figure("mean request, KiB", ratio(run.read_bytes, run.requests) / KIB, ">= 112")


@case
def slow_reader(lab: Lab) -> Steps:
    """A slow reader discloses eight times its limit."""
    run = lab.run("sequential:size=104M:step=64K:pause=5ms", "tip", "cloud")
    yield
    lab.figure("bytes read / the data", run.read_bytes / (104 * MIB), "<= 1.05")


@case
def many_small_files(lab: Lab) -> Steps:
    """50,000 cold small files under tipctl run --files-from, with 1,024 descriptors."""
    threads, tip = (lab.run("small-files:count=50000", peer, "cloud", setup="ulimit -n 1024")
                    for peer in ("threads:threads=16", "names"))
    yield
    lab.figure("time / that of 16 threads", ratio(tip.seconds, threads.seconds), "<= 1")


@case
def killed_in_prefetch(lab: Lab) -> Steps:
    """A hinted file is deleted and its reader killed in mid-prefetch; then umount."""
    run = lab.run("true", "covered", "disk", data="sequential:size=32M",
                  inspect=f"killed_in_prefetch sequential-{32 * MIB}")
    yield
    lab.figure("the reader's status", run.noted("killed"), "== 137")
    lab.figure("share of the space that came back", run.noted("freed_kib") * KIB / (32 * MIB),
               ">= 1")
    lab.figure("umount's status", run.noted("umount"), "== 0")
