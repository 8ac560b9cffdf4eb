# SPDX-License-Identifier: GPL-2.0
"""Carries a plan out, in a guest or on this machine, and yields each result as it comes."""
import dataclasses
import fcntl
import functools
import os
import queue
import re
import shlex
import shutil
import subprocess
import tarfile
import tempfile
import threading
import time
from pathlib import Path
from typing import Callable, Iterable, Iterator

from .commands import MAY_THRASH, Commands, thrashing_seconds
from .common import BUILD, GIB, MIB, TOP, BenchError, need, output, parse_spec
from .plan import Plan, group
from .report import read_result
from .run import Record, Run
from .workloads import script_of

FS_PACKAGES = {"xfs": ["xfsprogs"], "btrfs": ["btrfs-progs"], "fuse": ["bindfs"]}
OWN_PROGRAMS = ("bench-replay", "bench-side", "bench-layout", "bench-measure", "bench-profile")
# Real seconds for each of the guest's: three times what a busy host takes.
SLOWEST_EMULATION = 30
# Real seconds. The longest run takes a few minutes.
LONGEST_RUN = 1800


@dataclasses.dataclass
class Folder:
    """This machine, in place of a guest."""
    path: Path
    cgroups: Path | None


def packages(folder: str) -> list[str]:
    lines = (TOP / "tests" / folder / "packages").read_text().splitlines()
    return [line for line in lines if not line.startswith("#")]


def build(in_guest: bool) -> None:
    need(*packages("bench"), *(packages("vm") if in_guest else ["fio", "gcc", "libjson-c-dev"]))
    BUILD.mkdir(parents=True, exist_ok=True)
    with open(TOP / "build" / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        output("env", "-u", "MAKEFLAGS", "make", f"-j{os.cpu_count()}", "tools", "bench-programs")


def libraries(files: Iterable[Path]) -> set[Path]:
    listing = subprocess.run(["ldd", *files], capture_output=True, text=True).stdout
    return set(map(Path, re.findall(r"(/\S+) \(0x", listing)))


def leave_out_unused(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
    """The guest takes a second to unpack a few hundred files."""
    unused = re.search(r"/(tests?|config-[^/]*)$", member.name) and "python3" in member.name
    return None if unused else member


def pack(commands: Commands, archive: Path) -> None:
    """A root for the jobs: the inputs, the programs, and their libraries and other files."""
    programs = {}
    for name in sorted({*commands.programs, *OWN_PROGRAMS}):
        found = shutil.which(name, path=f"{TOP}/build/bin:/usr/bin:/bin")
        if not found:
            raise BenchError(f"cannot find {name}")
        programs[found.replace(f"{TOP}/build/bin/", "bench/")] = Path(found)
    plug_ins = [file for path in commands.files for file in path.rglob("*.so")]
    files = commands.files | libraries([*programs.values(), *plug_ins])
    with tarfile.open(archive, "w", dereference=True, format=tarfile.GNU_FORMAT) as tar:
        for name, path in {"in": commands.folder, **programs, **{str(f): f for f in files}}.items():
            tar.add(path, name, filter=leave_out_unused)


def guest_command(plan: Plan, work: Path, timeout: int, lane: int) -> tuple[list[str], str]:
    first = plan.runs[0]
    need(*(package for run in plan.runs for package in FS_PACKAGES.get(run.fs, [])), "dmsetup")
    pack(plan.commands, work / "root.tar")
    # It is cached, and unpacked in memory. In a guest that is full, every pool would shrink.
    archive_mib = 2 * (work / "root.tar").stat().st_size // MIB
    command = ["tests/vm/run", "--kernel", first.kernel, "--timeout", str(timeout),
               "--mem", str(max(run.memory_mib for run in plan.runs) + archive_mib),
               "--console", str(BUILD / f"console-{lane}.log")]
    command += ["--cpus", str(first.cpus)] if first.cpus else ["--virtual-time"]
    if any(run.device.startswith("virtio") for run in plan.runs):
        with open(work / "disk", "wb") as disk:
            disk.truncate(2 * GIB)
        command += ["--disk", str(work / "disk")]
    start = shlex.join(["rig_start", str(work / "root.tar")])
    return [*command, "--"], f". tests/bench/rig/guest.sh\n{start}"


def read_runs(lines: Iterable[str], runs: list[Run],
              on_begin: Callable[[Run], None]) -> Iterator[tuple[Run, Record]]:
    run, sections, name, began = runs[0], {"": ""}, "", time.monotonic()
    for line in lines:
        word, _, value = line.rstrip().partition(" ")
        if word == "@begin":
            run, sections, name, began = runs[int(value)], {"": ""}, "", time.monotonic()
            on_begin(run)
        elif word == "@end":
            result = read_result(run, sections, int(value))
            yield run, result | {"host_seconds": round(time.monotonic() - began, 1)}
        elif word.startswith("@") and not value:
            name = word[1:]
            sections[name] = ""
        else:
            sections[name] += line


def may_thrash(run: Run) -> bool:
    return all(parse_spec(peer)[0] in MAY_THRASH for _, peer in run.jobs)


def patience(run: Run) -> float:
    """Real seconds. A job that thrashes inside the kernel may never see the signal to end."""
    if not may_thrash(run):
        return LONGEST_RUN
    return SLOWEST_EMULATION * sum(thrashing_seconds(script_of(spec), parse_spec(peer)[1])
                                   for spec, peer in run.jobs)


def start(parent: Path, folder: Folder | None, timeout: int, lane: int,
          groups: list[list[Run]]) -> tuple[subprocess.Popen[str], list[Run]]:
    work = parent / str(lane)
    shutil.rmtree(work, ignore_errors=True)
    plan = Plan(groups, work / "in")
    if folder:
        command, rig = list[str](), ". tests/bench/rig/folder.sh\n" + shlex.join(
            ["rig_start", str(work), str(folder.path), str(folder.cgroups or "")])
    else:
        command, rig = guest_command(plan, work, timeout or 600 + 300 * len(plan.runs), lane)
    (work / "plan").write_text("\n".join([rig, *plan.lines, "exit 0\n"]))
    return subprocess.Popen([*command, "bash", work / "plan"], cwd=TOP, text=True,
                            errors="replace", stdout=subprocess.PIPE), plan.runs


class Lane:
    """Runs made one after the other. One that never ends costs its guest, but not the rest."""

    def __init__(self, groups: list[list[Run]],
                 boot: Callable[[list[list[Run]]], tuple[subprocess.Popen[str], list[Run]]],
                 watched: bool) -> None:
        self.boot, self.watched = boot, watched
        self.process, self.planned = boot(groups)
        self.timer: threading.Timer | None = None
        self.stuck: Run | None = None

    def watch(self, run: Run | None) -> None:
        if self.timer:
            self.timer.cancel()
        if run and self.watched:
            self.timer = threading.Timer(patience(run), self.give_up, [run])
            self.timer.daemon = True
            self.timer.start()

    def give_up(self, run: Run) -> None:
        self.stuck = run
        self.process.terminate()

    def results(self) -> Iterator[tuple[Run, Record]]:
        while True:
            for result in read_runs(self.process.stdout or (), self.planned, self.watch):
                self.watch(None)
                yield result
            self.watch(None)
            if not (run := self.stuck):
                return
            yield run, {"error": f"it did not end in {patience(run):g} s",
                        "out_of_memory": may_thrash(run), "host_seconds": patience(run)}
            if not (left := self.planned[self.planned.index(run) + 1:]):
                return
            self.process.wait()
            self.stuck = None
            self.process, self.planned = self.boot(group(left))

    def wait(self) -> int:
        status = self.process.wait()
        return 0 if self.stuck else status


def share_out(runs: list[Run], count: int) -> list[list[list[Run]]]:
    """Neighbouring groups are alike, so lanes that have as many runs take about as long."""
    lanes: list[list[list[Run]]] = [[] for _ in range(count)]
    for each in group(runs):
        min(lanes, key=lambda lane: sum(map(len, lane))).append(each)
    return list(filter(None, lanes))


def execute(runs: list[Run], folder: Folder | None, timeout: int,
            guests: int) -> Iterator[tuple[Run, Record]]:
    """The runs share one kernel and one kind of time. Only virtual time allows several guests."""
    results: queue.SimpleQueue[tuple[Run, Record] | None] = queue.SimpleQueue()

    def listen(lane: Lane) -> None:
        try:
            for result in lane.results():
                results.put(result)
        finally:
            results.put(None)

    lanes: list[Lane] = []
    with tempfile.TemporaryDirectory(prefix="work-", dir=BUILD) as work:
        try:
            for groups in share_out(runs, 1 if folder or runs[0].cpus else guests):
                boot = functools.partial(start, Path(work), folder, timeout, len(lanes))
                lanes.append(Lane(groups, boot, watched=not folder))
                threading.Thread(target=listen, args=lanes[-1:], daemon=True).start()
            for _ in lanes:
                yield from iter(results.get, None)
        except BaseException:
            for lane in lanes:
                lane.process.terminate()
            raise
        finally:
            statuses = [lane.wait() for lane in lanes]
    if any(statuses):
        raise BenchError(f"a machine ended with status {max(statuses, key=abs)}")
