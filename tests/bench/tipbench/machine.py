# SPDX-License-Identifier: GPL-2.0
"""Carries a plan out, in a guest or on this machine, and yields each result as it comes."""
import dataclasses
import fcntl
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
from typing import Iterable, Iterator

from .commands import Commands
from .common import BUILD, GIB, TOP, BenchError, need, output
from .plan import Plan, group
from .report import read_result
from .run import Record, Run

FS_PACKAGES = {"xfs": ["xfsprogs"], "btrfs": ["btrfs-progs"], "fuse": ["bindfs"]}
OWN_PROGRAMS = ("bench-replay", "bench-side", "bench-layout", "bench-measure", "bench-profile")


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
    command = ["tests/vm/run", "--kernel", first.kernel, "--timeout", str(timeout),
               "--mem", str(max(run.memory_mib for run in plan.runs)),
               "--console", str(BUILD / f"console-{lane}.log")]
    command += ["--cpus", str(first.cpus)] if first.cpus else ["--virtual-time"]
    if any(run.device.startswith("virtio") for run in plan.runs):
        with open(work / "disk", "wb") as disk:
            disk.truncate(2 * GIB)
        command += ["--disk", str(work / "disk")]
    start = shlex.join(["rig_start", str(work / "root.tar")])
    return [*command, "--"], f". tests/bench/rig/guest.sh\n{start}"


def read_runs(lines: Iterable[str], runs: list[Run]) -> Iterator[tuple[Run, Record]]:
    run, sections, name, began = runs[0], {"": ""}, "", time.monotonic()
    for line in lines:
        word, _, value = line.rstrip().partition(" ")
        if word == "@begin":
            run, sections, name, began = runs[int(value)], {"": ""}, "", time.monotonic()
        elif word == "@end":
            result = read_result(run, sections, int(value))
            yield run, result | {"host_seconds": round(time.monotonic() - began, 1)}
        elif word.startswith("@") and not value:
            name = word[1:]
            sections[name] = ""
        else:
            sections[name] += line


def start(groups: list[list[Run]], work: Path, folder: Folder | None, timeout: int,
          lane: int) -> tuple[subprocess.Popen[str], list[Run]]:
    plan = Plan(groups, work / "in")
    if folder:
        command, rig = list[str](), ". tests/bench/rig/folder.sh\n" + shlex.join(
            ["rig_start", str(work), str(folder.path), str(folder.cgroups or "")])
    else:
        command, rig = guest_command(plan, work, timeout or 600 + 300 * len(plan.runs), lane)
    (work / "plan").write_text("\n".join([rig, *plan.lines, "exit 0\n"]))
    return subprocess.Popen([*command, "bash", work / "plan"], cwd=TOP, text=True,
                            errors="replace", stdout=subprocess.PIPE), plan.runs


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

    def listen(process: subprocess.Popen[str], planned: list[Run]) -> None:
        try:
            for result in read_runs(process.stdout or (), planned):
                results.put(result)
        finally:
            results.put(None)

    processes = []
    with tempfile.TemporaryDirectory(prefix="work-", dir=BUILD) as work:
        try:
            for lane, groups in enumerate(share_out(runs, 1 if folder or runs[0].cpus else guests)):
                process, planned = start(groups, Path(work, str(lane)), folder, timeout, lane)
                processes.append(process)
                threading.Thread(target=listen, args=(process, planned), daemon=True).start()
            for _ in processes:
                yield from iter(results.get, None)
        except BaseException:
            for process in processes:
                process.terminate()
            raise
        finally:
            statuses = [process.wait() for process in processes]
    if any(statuses):
        raise BenchError(f"a machine ended with status {max(statuses, key=abs)}")
