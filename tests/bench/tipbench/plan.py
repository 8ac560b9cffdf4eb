# SPDX-License-Identifier: GPL-2.0
"""Turns runs into a shell script for the functions in rig/, and the files that it needs."""
import hashlib
import itertools
import shlex
import tarfile
from pathlib import Path

from .common import GIB, MIB, SECOND, US, BenchError, number, parse_spec
from .run import PEERS, Run
from .script import Do, File, Script
from .workloads import Program, generate, script_of

NAMED_VALUES = {
    "prefetch": ["adaptive", "horizon", "early", "late", "none"],
    "allocator": ["cost-benefit", "lru-sp"],
}
MAY_THRASH = ("fadvise", "uring")
THRASHING_NS = 50 * US
TIP_FLAGS = ("no_detect", "no_cluster", "lookahead")
TIP_VALUES = (*NAMED_VALUES, "pool", "horizon", "batch", "t_disk", "t_hit", "t_driver")
READER_OPTIONS = ("mmap", "madv_random", "block_ns")
COMMON_OPTIONS = (*READER_OPTIONS, "fio", "kb", "mglru")
REQUIRED = {"fadvise": "window", "uring": "depth", "flood": "depth", "threads": "threads"}
OWN_OPTIONS = {
    "tip": (*TIP_FLAGS, *TIP_VALUES, "no_hints", "advice"),
    "flood": ("direct",),
    **dict.fromkeys(("hints", "names", "recorded", "covered"), TIP_FLAGS + TIP_VALUES),
}


def option_number(name: str, value: str) -> int:
    if name not in NAMED_VALUES:
        return number(value)
    if value not in NAMED_VALUES[name]:
        raise BenchError(f"{name} is one of {', '.join(NAMED_VALUES[name])}, not {value!r}")
    return NAMED_VALUES[name].index(value)


def check_peer(workload: str, peer: str) -> None:
    kind, options = parse_spec(peer)
    if kind not in PEERS:
        raise BenchError(f"no peer {kind!r}: choose from {', '.join(PEERS)}")
    known = {*COMMON_OPTIONS, *OWN_OPTIONS.get(kind, ()), REQUIRED.get(kind)}
    for name, value in options.items():
        if name not in known:
            raise BenchError(f"the peer {kind} has no option {name!r}")
        option_number(name, value)
    if kind in REQUIRED and not number(options.get(REQUIRED[kind], "0")):
        raise BenchError(f"the peer {kind} needs a setting: {kind}:{REQUIRED[kind]}=N")
    if kind in (*REQUIRED, "tip") and kind != "uring" and "fio" in options:
        raise BenchError(f"fio cannot be the peer {kind}")
    if kind in (*REQUIRED, "tip", "hints"):
        script_of(workload)


def thrashing_seconds(script: Script, options: dict[str, str]) -> int:
    """A window that does not fit the memory limit may never end. This much CPU time shows it."""
    per_page = THRASHING_NS + number(options.get("block_ns", "0"))
    return (script.total(Do.COMPUTE) + len(script.pages()) * per_page) // SECOND + 2


def quote(words: list[str]) -> str:
    """Only a leading $in or $out is expanded."""
    return " ".join(f'"{word}"' if word.startswith(("$in", "$out")) else shlex.quote(word)
                    for word in words)


def dataset(run: Run) -> tuple[tuple[File, ...], tuple[Path, ...]]:
    workloads = [generate(spec) for spec in run.workloads]
    files = {file.name: file._replace(by_name=False)
             for each in workloads if isinstance(each, Script) for file in each.files}
    trees = {each.tree for each in workloads if isinstance(each, Program) and each.tree}
    return tuple(files.values()), tuple(sorted(trees))


def fingerprint(run: Run) -> str:
    """Changes when a workload does, so that an old result is not taken for a new one."""
    digest = hashlib.sha256()
    for workload in map(generate, run.workloads):
        digest.update(workload.compiled if isinstance(workload, Script)
                      else repr(workload.command).encode())
    return digest.hexdigest()[:16]


class Plan:
    """Runs that share a device and data share one file system; each mounts it afresh."""

    def __init__(self, runs: list[Run], folder: Path) -> None:
        self.runs = runs
        self.folder = folder
        self.programs = {"bench-replay"}
        self.lines: list[str] = []
        folder.mkdir(parents=True)
        groups: dict[object, list[int]] = {}
        for index, run in enumerate(runs):
            groups.setdefault((run.device, run.fs, dataset(run)), []).append(index)
        for indexes in groups.values():
            self.add_group(indexes)

    def input(self, content: bytes | str) -> str:
        data = content.encode() if isinstance(content, str) else content
        name = hashlib.sha256(data).hexdigest()[:16]
        if not (self.folder / name).exists():
            (self.folder / name).write_bytes(data)
        return f"$in/{name}"

    def add_group(self, indexes: list[int]) -> None:
        first = self.runs[indexes[0]]
        files, trees = dataset(first)
        size = GIB + sum(file.size for file in files if not file.hole) // (800 * MIB) * GIB
        manifest = self.input("".join(f"{f.size} {f.seed} {f.name}\n" for f in files))
        steps = [quote(["rig_up", first.device, first.fs, str(size // MIB)]),
                 f'bench-layout <"$root{manifest}"']
        for tree in trees:
            with tarfile.open(self.folder / f"{tree.name}.tar", "w",
                              format=tarfile.GNU_FORMAT) as archive:
                archive.add(tree, ".")
            steps.append(f'tar --no-same-owner -xf "$root$in/{tree.name}.tar"')
        for index in indexes:
            self.lines += [f"run_{index}() {{", *filter(None, self.steps(self.runs[index])), "}"]
        # Not "&& run": that would switch "set -e" off inside it.
        self.lines += [f"if {' && '.join(steps)} && rig_seal; then",
                       *(f"run {index}" for index in indexes), "fi", "rig_down"]

    def steps(self, run: Run) -> list[str]:
        kind, options = parse_spec(run.jobs[0][1])
        steps = []
        if kind == "recorded":
            reader = self.reader(run.learn or run.workload, "stock", options)
            steps += [f"rig_cold {run.target}", "jobs_as learn " +
                      quote(["tipctl", "record", "-o", "$out/recording", "--", *reader])]
        steps += [f"rig_cold {run.target}",
                  f"limit {run.limit or 'max'} {'parent' * run.parent_limit}"]
        if "kb" in options:
            steps.append(f"queue_setting read_ahead_kb {number(options['kb'])}")
        if "mglru" in options:
            steps.append(f"setting /sys/kernel/mm/lru_gen/enabled {7 * number(options['mglru'])}")
        if kind == "managed":
            steps.append('tipctl manage "$cgroup"')
        jobs = [[";", *self.command(*job)] for job in run.jobs[:len(run.jobs) // run.copies]]
        words = list(itertools.chain(*jobs * run.copies))[1:]
        return [*steps, run.setup, self.untimed("before", run.before),
                run.during and f"{{ {run.during}; }} &", f"timed {quote(words)}",
                run.inspect, self.untimed("after", run.after)]

    def untimed(self, name: str, workload: str) -> str:
        return workload and f"jobs_as {name} {quote(self.command(workload, 'stock'))}"

    def command(self, spec: str, peer: str) -> list[str]:
        kind, options = parse_spec(peer)
        reader = self.reader(spec, kind, options)
        if kind in ("hints", "names", "recorded", "recording", "covered", "managed"):
            self.programs.add("tipctl")
        if kind == "recording":
            return ["tipctl", "record", "-o", "$out/recording", "--stats", "$out/stats.json", "--",
                    *reader]
        if kind == "hints":
            source = ["--hints", self.input(script_of(spec).iolog())]
        elif kind == "names":
            source = ["--files-from", self.input("\n".join(file_names(spec)) + "\n")]
        elif kind == "recorded":
            source = ["--hints", "$out/recording"]
        elif kind == "covered":
            source = []
        else:
            return reader
        for name, value in options.items():
            flag = "--" + name.replace("_", "-")
            source += [flag] if name in TIP_FLAGS else [flag, value] if name in TIP_VALUES else []
        return ["tipctl", "run", *source, "--stats", "$out/stats.json", "--", *reader]

    def reader(self, spec: str, kind: str, options: dict[str, str]) -> list[str]:
        workload = generate(spec)
        if isinstance(workload, Program):
            self.programs.update((workload.command[0], *workload.helpers))
            return workload.command
        if "fio" in options:
            self.programs.add("fio")
            think = workload.total(Do.COMPUTE) // len(workload.reads) // US
            ring = ["--ioengine=io_uring", f"--iodepth={options.get('depth')}"]
            return ["fio", "--name=replay", "--readonly", "--invalidate=0",
                    *(ring if kind == "uring" else ["--ioengine=psync"]),
                    "--fadvise_hint=0", "--clocksource=clock_gettime", "--output-format=json",
                    f"--thinktime={think}", "--read_iolog", self.input(workload.iolog())]
        engine = kind if kind in ("tip", "fadvise", "uring", "flood") else "plain"
        if kind in MAY_THRASH:
            options = {**options, "cpu_seconds": str(thrashing_seconds(workload, options))}
        return ["bench-replay", self.input(workload.compiled), engine,
                *(f"{name}={option_number(name, value)}" for name, value in options.items())]


def file_names(spec: str) -> list[str]:
    workload = generate(spec)
    if isinstance(workload, Script):
        return [file.name for file in workload.files]
    if workload.tree is None:
        raise BenchError(f"{spec} reads no files")
    return [word for word in workload.command if (workload.tree / word).is_file()]
