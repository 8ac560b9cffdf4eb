# SPDX-License-Identifier: GPL-2.0
"""Hints for programs that nobody has changed, and for every way of reading."""
from ..common import ratio
from ..external import failures
from ..lab import Lab, Steps, case

PROGRAMS = {"sqlite": ">= 5", "grep": ">= 8", "ld": ">= 2", "cscope": ">= 2"}


@case
def recorded(lab: Lab) -> Steps:
    """Real programs, recorded by tipctl and then run with the recording as hints."""
    runs = {(program, device): [lab.run(program, peer, device) for peer in ("stock", "recorded")]
            for program in lab.workloads(*PROGRAMS) for device in lab.devices("cloud")}
    yield
    for (program, device), (stock, tip) in runs.items():
        lab.figure(f"{program} on {device}: speed-up over stock", ratio(stock.seconds, tip.seconds),
                   PROGRAMS.get(program, "") if device == "cloud" else "")


@case
def wrong_tenth(lab: Lab) -> Steps:
    """Random reads, of which a tenth differ from the recording."""
    stock = lab.run("random:wrong=10", "stock", "cloud")
    tip = lab.run("random:wrong=10", "recorded", "cloud", learn="random")
    yield
    lab.figure("speed-up over stock", ratio(stock.seconds, tip.seconds), ">= 6")


@case
def faults(lab: Lab) -> Steps:
    """2,000 disclosed random faults."""
    stock, tip = (lab.run("random:block=4K", f"{peer}:mmap", "cloud") for peer in ("stock", "tip"))
    yield
    lab.figure("speed-up over stock", ratio(stock.seconds, tip.seconds), ">= 10")
    lab.figure("bytes read / touched", ratio(tip.read_bytes, tip.job("bytes")), "<= 1.1")


@case
def field_3(lab: Lab) -> Steps:
    """Random 4 KiB touches of a mapping twice the limit, with and without hints."""
    runs = [lab.run("random:block=4K:size=26M:count=5000", peer, "cloud")
            for peer in ("tip:mmap", "tip:mmap:no_hints", "stock:mmap")]
    yield
    for run in runs:
        lab.figure(f"{run.peer}: bytes read / touched", ratio(run.read_bytes, run.job("bytes")),
                   "<= 1.1" if run.uses_tip else "")


@case
def field_4(lab: Lab) -> Steps:
    """A whole MADV_RANDOM mapping is disclosed."""
    plain, tip = (lab.run("sequential:step=128K", peer, "cloud", limit=0)
                  for peer in ("readahead:kb=2048", "tip:mmap:madv_random"))
    yield
    lab.figure("bandwidth / that of read() with 2 MiB of readahead",
               ratio(plain.seconds, tip.seconds), ">= 0.8")


@case
def field_14(lab: Lab) -> Steps:
    """The wrapped program is static, uses LD_PRELOAD, or is a script of 1,000 commands."""
    runs = [lab.run(workload, "names", "cloud")
            for workload in ("md5sum:static", "md5sum:preload", "md5sum:script")]
    ending = lab.run("true", "covered", "cloud", inspect="status_and_signals")
    yield
    for run in runs:
        lab.figure(f"{run.workload}: share of the hints consumed",
                   ratio(run.counter("consumed"), run.counter("hinted")), ">= 0.99")
    lab.figure("status after exit 7", ending.noted("exit"), "== 7")
    lab.figure("status after SIGTERM to tipctl", ending.noted("signal"), "== 143")


@case
def field_15(lab: Lab) -> Steps:
    """The module is absent."""
    run = lab.run("true", "covered", "cloud", inspect="without_module")
    yield
    lab.figure("status after exit 7", run.noted("exit"), "== 7")
    lab.figure("lines of explanation", run.noted("lines"), "== 1")


@case
def field_16(lab: Lab) -> Steps:
    """DKMS meets an unsupported kernel, by the packages' own test."""
    lab.needs_guest()
    yield
    lab.figure("failures to build the packages",
               failures("package", "", "tests/package/dkms.before"), "== 0")
    lab.figure("failures to skip that kernel and install",
               failures("package", "unsupported kernel", "tests/vm/run", "--kernel", "6.12", "--",
                        "tests/package/dkms.once"), "== 0")


@case
def field_19(lab: Lab) -> Steps:
    """Random reads on other file systems: a speed-up shows that they overlap."""
    chosen = lab.choices.overrides.get("fs")
    runs = {fs: [lab.run("random:count=500:size=64M", peer, "cloud", fs=fs)
                 for peer in ("stock", "tip")]
            for fs in ([chosen] if chosen else ["overlay", "nfs", "fuse", "xfs", "btrfs"])}
    yield
    for fs, (stock, tip) in runs.items():
        lab.figure(f"{fs}: speed-up over stock", ratio(stock.seconds, tip.seconds), ">= 2")


@case
def field_20(lab: Lab) -> Steps:
    """An iolog without add or open lines, and one with a broken line."""
    run = lab.run("true", "covered", "cloud", data="neighbour", inspect="odd_iologs neighbour")
    yield
    lab.figure("blocks of the bare log consumed", run.noted("consumed"), "== 2")
    lab.figure("status with the broken log", run.noted("broken"), "> 0")
    lab.figure("messages that name its line", run.noted("named_line"), "== 1")
