# SPDX-License-Identifier: GPL-2.0
"""One measurement: what to run, where, and afterwards what came of it."""
import dataclasses
import math
import re
from typing import Any

from .common import parse_spec
from .peers import PEERS, check_peer
from .script import Do, Script
from .workloads import generate, script_of

Record = dict[str, Any]


@dataclasses.dataclass
class Run:
    workload: str           # several, joined by "+", start together
    peer: str               # one for all, or one for each
    device: str
    limit: int | None = None  # memory.max; 0 for none; by default the workload's own
    kernel: str = ""
    target: str = ""        # by default tipstripe for hinted runs on rotating disks
    fs: str = "ext4"
    copies: int = 1
    data: str = ""          # more workloads whose files are laid out
    learn: str = ""         # the workload that is recorded, if not this one
    before: str = ""        # a workload played untimed, once the cache is cold
    after: str = ""
    neighbour: str = ""     # a workload played meanwhile, outside the cgroup
    parent_limit: bool = False
    setup: str = ""         # shell commands: before the timed jobs,
    during: str = ""        # beside them,
    inspect: str = ""       # and after them, with the output kept as the note
    memory_mib: int = 2048
    cpus: int = 0           # in real time; 0 for virtual time
    repeat: int = 0         # tells runs apart that are otherwise the same
    result: Record = dataclasses.field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        for job in set(self.jobs):
            check_peer(*job)
        if self.limit is None:
            self.limit = max(generate(workload).limit for workload, _ in self.jobs)
        if not self.target and self.device.startswith(("disk", "array", "flat")):
            several = self.device.lstrip("abcdefghijklmnopqrstuvwxyz") not in ("", "1")
            # Leaving tip on does not change a machine's disks.
            hinted = self.uses_tip and parse_spec(self.peer)[0] not in ("covered", "managed")
            self.target = "tipstripe" if hinted else "striped" if several else "bare"
        self.target = self.target or "bare"

    @property
    def jobs(self) -> list[tuple[str, str]]:
        workloads, peers = self.workload.split("+"), self.peer.split("+")
        return list(zip(workloads, peers * len(workloads))) * self.copies

    @property
    def uses_tip(self) -> bool:
        return any(PEERS[parse_spec(peer)[0]].uses_tip for peer in self.peer.split("+"))

    @property
    def workloads(self) -> list[str]:
        """All that need their files."""
        named = "+".join((self.workload, self.data, self.learn, self.before, self.after,
                          self.neighbour))
        return sorted(set(filter(None, named.split("+"))))

    def settings(self) -> Record:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)
                if field.compare and getattr(self, field.name) != field.default}

    @property
    def key(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.settings().items())

    def get(self, *path: str | int) -> float:
        """A number from the result; NaN if the run failed or did not report it."""
        value: Any = self.result
        try:
            for step in path:
                value = value[step]
        except LookupError:
            return math.nan
        return math.nan if "error" in self.result else float(value)

    @property
    def seconds(self) -> float:
        return self.get("seconds")

    @property
    def read_bytes(self) -> float:
        return self.get("device", "read_bytes")

    @property
    def requests(self) -> float:
        return self.get("device", "reads")

    @property
    def stall(self) -> float:
        """The time in which the first job neither ran nor chose to sleep."""
        asleep = script_of(self.jobs[0][0]).total(Do.SLEEP) / 1e9
        return self.job("seconds") - self.job("cpu_seconds") - asleep

    def instructions(self, in_all: bool) -> float:
        """Those of the first job's processes, or the machine's, less scripted computation."""
        workload = generate(self.jobs[0][0])
        busy = self.job("seconds") - self.job("idle_seconds")
        seconds = busy if in_all else self.job("cpu_seconds")
        return seconds * 1e9 - (workload.total(Do.COMPUTE) if isinstance(workload, Script) else 0)

    def job(self, name: str, index: int = 0) -> float:
        return self.get("jobs", index, name)

    def counter(self, *path: str) -> float:
        return self.get("jobs", 0, "tip", *path)

    def noted(self, name: str) -> float:
        """The number after a name in the output of `inspect`."""
        found = re.search(rf"^{name} (-?\d+)$", self.result.get("note", ""), re.MULTILINE)
        return float(found[1]) if found else math.nan

    def marked(self, index: int = 0, clock: str = "wall_ns") -> float:
        """The seconds between a job's two marks."""
        first, second = (self.get("jobs", index, "marks", at, clock) for at in (0, 1))
        return (second - first) / 1e9
