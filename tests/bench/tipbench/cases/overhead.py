# SPDX-License-Identifier: GPL-2.0
"""What the module costs."""
import statistics

from ..common import MIB, PAGE, least, mean, most, ratio
from ..lab import Lab, Steps, case
from ..workloads import script_of

UNLOADED = "rmmod tip"
# An open stream keeps the hooks armed.
ARMED = "exec {held}<>/dev/tip"
# A pool that stands back would leave nothing to measure.
LEADS = "setting /sys/module/tip/parameters/stand_back N"
POOL_LOCKS = "kpool->.*lock"
READS = 20_000


@case
def cached_read(lab: Lab) -> Steps:
    """A cached 8 KiB read: with the module idle, as a bystander, and hinted."""
    reader = "cached:wait=1s"
    unloaded = lab.run(reader, "stock", "nvme", setup=UNLOADED)
    runs = {"idle": (lab.run(reader, "stock", "nvme"), 0.5),
            "a bystander": (lab.run(f"{reader}+idle-hints", "stock+tip", "nvme"), 2),
            "hinted": (lab.run(reader, "tip", "nvme"), 20),
            "hinted by tipctl": (lab.run(reader, "hints", "nvme"), None),
            "recorded": (lab.run(reader, "recording", "nvme"), None),
            "covered, without hints": (lab.run(reader, "tip:no_hints", "nvme"), None),
            "the same in a full pool":
                (lab.run(f"{reader}:after=16M", "tip:no_hints", "nvme", limit=8 * MIB), 8)}
    led = lab.run(f"{reader}:after=16M:count={20 * READS}", "tip:no_hints", "nvme", limit=8 * MIB,
                  setup=LEADS)
    yield
    lab.figure("without the module, ns", unloaded.marked() / READS * 1e9)
    for name, (run, percent) in runs.items():
        lab.figure(f"{name}: extra cost, %", 100 * (ratio(run.marked(), unloaded.marked()) - 1),
                   f"<= {percent}" if percent else "")
    lab.figure("the same if that pool leads, over 400,000 reads: extra cost, %",
               100 * (ratio(led.marked() / 20, unloaded.marked()) - 1), "<= 8")


@case
def xfs_sequential(lab: Lab) -> Steps:
    """A cold sequential read on XFS, whose readahead makes large folios."""
    runs = {(device, limit): [lab.run("sequential:size=256M:step=128K", peer, device, fs="xfs",
                                      limit=limit * MIB)
                              for peer in ("stock", "tip", "tip:no_hints")]
            for device in lab.devices("cloud", "nvme") for limit in (0, 80)}
    yield
    for (device, limit), (stock, *covered) in runs.items():
        for run in covered:
            lab.figure(f"{'with' if run.peer == 'tip' else 'without'} hints on {device}, "
                       f"{f'{limit} MiB' if limit else 'no'} limit: time / stock",
                       ratio(run.seconds, stock.seconds), "<= 1")


def judge_flatness(lab: Lab, unit: str, costs: dict[int, float], target: str) -> None:
    for count, cost in costs.items():
        lab.figure(f"{count:,} {unit}: ns an access", cost * 1e9)
    lab.figure("the largest / the smallest", ratio(most(costs.values()), least(costs.values())),
               target)


@case
def many_buffers(lab: Lab) -> Steps:
    """The cost of an access, half of them misses, from 1,000 to 1,000,000 buffers."""
    runs = {count: lab.run(f"buffers:count={count}", f"tip:pool={count * PAGE}", "nvme",
                           memory_mib=2048 + count // 256)
            for count in (1000, 30_000, 1_000_000)[:2 if lab.choices.coarse else 3]}
    yield
    judge_flatness(lab, "buffers", {count: run.marked() / READS for count, run in runs.items()},
                   "<= 1.5")


@case
def many_streams(lab: Lab) -> Steps:
    """The readers' cost of an access, half of them misses, from 1 to 1,000 streams in one pool."""
    sizes = {count: max(4096 // count, 64) for count in (1, 32, 1000)}
    runs = {count: lab.run("+".join(f"share:index={index}:pages={pages}:of={count}"
                                    for index in range(count)),
                           f"tip:pool={count * pages * PAGE // 2}", "nvme")
            for count, pages in sizes.items()}
    yield
    judge_flatness(lab, "streams", {
        count: mean(run.marked(index, "cpu_ns") for index in range(count)) / (2 * sizes[count])
        for count, run in runs.items()}, "<= 1.2")


@case
def block_cost(lab: Lab) -> Steps:
    """All instructions for a block that is hinted, fetched, read and evicted, on nvme."""
    works = {"random:count=30000:block=4K": ("random blocks", "<= 1"),
             "random:count=4000:block=64K": ("random runs of 64 KiB", "<= 0.7")}
    runs = {workload: [lab.run(workload, peer, "nvme") for peer in ("tip", "fadvise:window=1M")]
            for workload in works}
    yield
    for workload, (name, target) in works.items():
        own, peer = (run.instructions(True) / len(script_of(workload).pages)
                     for run in runs[workload])
        lab.figure(f"{name}: tip", own)
        lab.figure(f"{name}: tip / fadvise", ratio(own, peer), target)


@case
def memory_cost(lab: Lab) -> Steps:
    """What the margin and the metadata take from a limit of 256 MiB, once it is full."""
    limit = 256 * MIB
    works = {"a scan": "sequential:size=384M", "random reads of 8 KiB": "random:count=48000"}
    # Only a managed pool outlives its reader. What another has freed would count twice.
    runs = {name: lab.run(workload, "managed", "nvme", limit=limit, setup=LEADS,
                          inspect="pool_metadata")
            for name, workload in works.items()}
    yield
    for name, run in runs.items():
        unused = limit - sum(run.get("cgroup", kind) for kind in ("file", "kernel"))
        lab.figure(f"{name}: unused once the reader has gone, %", 100 * unused / limit, detail=True)
        metadata = run.noted("metadata_bytes")
        lab.figure(f"{name}: metadata, %", 100 * metadata / limit, detail=True)
        lab.figure(f"{name}: both, %", 100 * (unused + metadata) / limit, "<= 1")


@case
def locks(lab: Lab) -> Steps:
    """Lock statistics of hinted hits on four processors, on the debug kernel."""
    run = lab.run("cached:count=2000", "tip", "nvme", copies=4, kernel="debug", cpus=4,
                  setup="echo 0 >/proc/lock_stat", inspect=f"lock_statistics '{POOL_LOCKS}'")
    yield
    print(run.result.get("note", ""), end="")
    lab.figure("acquisitions of the pool's locks", run.noted("acquisitions"), "> 0")
    lab.figure("the same, for each read", run.noted("acquisitions") / (4 * 2128), "< 0.5")


@case
def crowded_pool(lab: Lab) -> Steps:
    """Sixteen threads hit and miss in one pool, on two processors: the debug kernel's lock_stat."""
    run = lab.run("crowd", "covered", "null-blk-plain", kernel="debug", cpus=2,
                  setup=f"{LEADS}; echo 0 >/proc/lock_stat",
                  inspect="lock_statistics '^&kpool->lock'")
    yield
    lab.figure("acquisitions of the pool's lock, for each read",
               run.noted("acquisitions") / 16_000)
    lab.figure("its mean hold time, with that kernel's checks and preemptions, µs",
               ratio(run.noted("held_us"), run.noted("acquisitions")))
    lab.figure("sleeps on it, the evictor's too, for each 100 reads",
               run.noted("contentions") / 160, "< 1")


@case
def misses_a_second(lab: Lab) -> Steps:
    """How long a random miss in a full pool holds its lock, and what that allows at 5 GIPS."""
    run = lab.run("random:count=20000:block=4K", "covered", "nvme", limit=8 * MIB,
                  setup=f"{LEADS}; time_calls visit_core tip_visit_end", inspect="call_times")
    yield
    # The second does next to nothing, so its time is the tracer's own.
    held = run.noted("visit_core") - run.noted("tip_visit_end")
    lab.figure("instructions under the lock", held)
    lab.figure("millions of misses a second", ratio(5e3, held), ">= 2")


@case
def two_readers(lab: Lab) -> Steps:
    """One thread, and then two, hit and miss in one pool on two processors that run at once."""
    runs = {(repeat, peer, threads): lab.run(f"crowd:threads={threads}:reads=40000", peer,
                                             "null-blk-plain", cpus=2, repeat=repeat, setup=LEADS)
            for repeat in range(5) for peer in ("stock", "covered") for threads in (1, 2)}
    yield
    gains = {peer: statistics.median(2 * ratio(runs[repeat, peer, 1].marked(),
                                               runs[repeat, peer, 2].marked())
                                     for repeat in range(5)) for peer in ("stock", "covered")}
    lab.figure("stock: the rate of two / that of one, median of five", gains["stock"])
    lab.figure("tip: the same", gains["covered"])
    lab.figure("tip's / stock's", ratio(gains["covered"], gains["stock"]), ">= 1")


@case
def start_up(lab: Lab) -> Steps:
    """What tipctl run adds to a command, and the time to accept a million hints."""
    bare, plain, first = (lab.run("true", peer, "nvme")
                          for peer in ("stock", "covered", "covered:stats"))
    later = lab.run("true", "covered:stats", "nvme", setup=ARMED)
    million = lab.run("idle-hints:count=1000000:wait=0", "tip", "nvme")
    yield
    for name, run in (("tipctl run, from idle", plain),
                      ("with --stats, which arms the hooks at once", first),
                      ("with --stats, and the hooks armed", later)):
        lab.figure(f"{name}: ms added", 1e3 * (run.seconds - bare.seconds), "<= 3")
    lab.figure("seconds to accept a million extents", million.marked(), "< 1")
