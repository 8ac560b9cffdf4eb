# SPDX-License-Identifier: GPL-2.0
"""Carries a plan out, in a guest or on this machine, and yields each result as it comes."""
import dataclasses
import fcntl
import os
import re
import shlex
import shutil
import subprocess
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Iterable, Iterator

from .common import BUILD, GIB, TOP, BenchError, need, output
from .plan import Plan
from .report import read_result
from .run import Record, Run

FS_PACKAGES = {"xfs": ["xfsprogs"], "btrfs": ["btrfs-progs"], "fuse": ["bindfs"]}
OWN_PROGRAMS = ("bench-replay", "bench-layout", "bench-measure", "bench-profile")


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


def pack(plan: Plan, archive: Path) -> None:
    """A root for the jobs: the inputs, the programs and their libraries."""
    members = {"in": plan.folder}
    for name in sorted({*plan.programs, *OWN_PROGRAMS}):
        found = shutil.which(name, path=f"{TOP}/build/bin:/usr/bin:/bin")
        if not found:
            raise BenchError(f"cannot find {name}")
        members[f"bench/{name}" if found.startswith(str(TOP)) else found] = Path(found)
        libraries = subprocess.run(["ldd", found], capture_output=True, text=True).stdout
        members.update({path: Path(path) for path in re.findall(r"(/\S+) \(0x", libraries)})
    with tarfile.open(archive, "w", dereference=True, format=tarfile.GNU_FORMAT) as tar:
        for name, path in members.items():
            tar.add(path, name)


def guest_command(plan: Plan, work: Path, timeout: int) -> tuple[list[str], str]:
    first = plan.runs[0]
    need(*(package for run in plan.runs for package in FS_PACKAGES.get(run.fs, [])), "dmsetup")
    pack(plan, work / "root.tar")
    command = ["tests/vm/run", "--kernel", first.kernel, "--timeout", str(timeout),
               "--mem", str(max(run.memory_mib for run in plan.runs)),
               "--console", str(BUILD / "console.log")]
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


def execute(runs: list[Run], folder: Folder | None, timeout: int) -> Iterator[tuple[Run, Record]]:
    """The runs share one kernel and one kind of time, and so one boot."""
    with tempfile.TemporaryDirectory(prefix="work-", dir=BUILD) as name:
        work = Path(name)
        plan = Plan(runs, work / "in")
        if folder:
            command, start = list[str](), ". tests/bench/rig/folder.sh\n" + shlex.join(
                ["rig_start", name, str(folder.path), str(folder.cgroups or "")])
        else:
            command, start = guest_command(plan, work, timeout)
        (work / "plan").write_text("\n".join([start, *plan.lines, "exit 0\n"]))
        with subprocess.Popen([*command, "bash", work / "plan"], cwd=TOP, text=True,
                              errors="replace", stdout=subprocess.PIPE) as process:
            assert process.stdout
            try:
                yield from read_runs(process.stdout, runs)
            except BaseException:
                process.terminate()
                raise
        if process.returncode:
            raise BenchError(f"the machine ended with status {process.returncode}")
