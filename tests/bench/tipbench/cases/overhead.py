# SPDX-License-Identifier: GPL-2.0
"""What the module costs."""
from ..common import MIB, PAGE, least, mean, most, ratio
from ..lab import Lab, Steps, case

UNLOADED = "rmmod tip"
# An open stream keeps the hooks armed.
ARMED = "exec {held}<>/dev/tip"
POOL_LOCKS = "kpool->.*lock"
READS = 20_000


@case
def cached_read(lab: Lab) -> Steps:
    """A cached 8 KiB read: with the module idle, as a bystander, and hinted."""
    reader = "cached:wait=1s"
    unloaded = lab.run(reader, "stock", "nvme", setup=UNLOADED)
    runs = {"idle": (lab.run(reader, "stock", "nvme"), 0.5),
            "a bystander": (lab.run(f"{reader}+idle-hints", "stock+tip", "nvme"), 5),
            "hinted": (lab.run(reader, "tip", "nvme"), 20),
            "covered, without hints": (lab.run(reader, "tip:no_hints", "nvme"), None)}
    yield
    lab.figure("without the module, ns", unloaded.marked() / READS * 1e9)
    for name, (run, percent) in runs.items():
        lab.figure(f"{name}: extra cost, %", 100 * (ratio(run.marked(), unloaded.marked()) - 1),
                   f"<= {percent}" if percent else "")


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


def judge_flatness(lab: Lab, unit: str, costs: dict[int, float]) -> None:
    for count, cost in costs.items():
        lab.figure(f"{count:,} {unit}: ns an access", cost * 1e9)
    lab.figure("the largest / the smallest", ratio(most(costs.values()), least(costs.values())),
               "<= 1.5")


@case
def many_buffers(lab: Lab) -> Steps:
    """The cost of an access, half of them misses, from 1,000 to 1,000,000 buffers."""
    runs = {count: lab.run(f"buffers:count={count}", f"tip:pool={count * PAGE}", "nvme",
                           memory_mib=2048 + count // 256)
            for count in (1000, 30_000, 1_000_000)[:2 if lab.choices.coarse else 3]}
    yield
    judge_flatness(lab, "buffers", {count: run.marked() / READS for count, run in runs.items()})


@case
def many_streams(lab: Lab) -> Steps:
    """The readers' cost of an access, half of them misses, from 1 to 1,000 streams in one pool."""
    sizes = {count: max(4096 // count, 64) for count in (1, 32, 1000)}
    runs = {count: lab.run("+".join(f"share:index={index}:pages={pages}:of={count}"
                                    for index in range(count)),
                           f"tip:pool={count * pages * PAGE // 2}", "nvme")
            for count, pages in list(sizes.items())[:2 if lab.choices.coarse else 3]}
    yield
    judge_flatness(lab, "streams", {
        count: mean(run.marked(index, "cpu_ns") for index in range(count)) / (2 * sizes[count])
        for count, run in runs.items()})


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
def start_up(lab: Lab) -> Steps:
    """What tipctl run adds to a command, and the time to accept a million hints."""
    bare, first = (lab.run("true", peer, "nvme") for peer in ("stock", "covered"))
    later = lab.run("true", "covered", "nvme", setup=ARMED)
    million = lab.run("idle-hints:count=1000000:wait=0", "tip", "nvme")
    yield
    lab.figure("tipctl run, arming the hooks: ms added", 1e3 * (first.seconds - bare.seconds),
               "<= 10")
    lab.figure("tipctl run, with them armed: ms added", 1e3 * (later.seconds - bare.seconds),
               "<= 10")
    lab.figure("seconds to accept a million extents", million.marked(), "< 1")
