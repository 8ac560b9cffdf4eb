# SPDX-License-Identifier: GPL-2.0
"""One invocation: gathers the runs of its cases, makes each once, and shows what came out."""
import dataclasses
import datetime
import math
import shutil
import subprocess
import time
from pathlib import Path

from . import machine, store
from .common import MIB, TOP, BenchError, Unavailable, say
from .lab import Choices, Lab, Steps, find_case
from .page import rst_table
from .plan import fingerprint
from .run import Record, Run

# Saving rewrites the whole file, which for thousands of runs takes as long as making one.
SAVE_SECONDS = 30


def commit() -> str:
    """The last that changed more than the manual, which may so be edited between two runs."""
    def git(*words: str) -> str:
        return subprocess.run(["git", *words, "--", ".", ":!Documentation", ":!README.md"],
                              cwd=TOP, capture_output=True, text=True).stdout.strip()

    if not shutil.which("git"):
        return "unknown"
    dirty = git("status", "--porcelain", "--untracked-files=no")
    return (git("log", "-1", "--format=%h") or "unknown") + ("-dirty" if dirty else "")


def describe(run: Run, counters: bool) -> str:
    jobs = run.workload.split("+")
    workload = run.workload if len(jobs) <= 4 else f"{jobs[0]} and {len(jobs) - 1} more"
    title = f"{workload} {run.peer} on {run.device}"
    title += f" ({run.fs})" if run.fs != "ext4" else ""
    title += f" in {run.limit / MIB:.3g} MiB" if run.limit else ""
    title += " with a neighbour" if run.neighbour else ""
    if "error" in run.result:
        return f"{title}: FAILED: {run.result['error']}"
    text = f"{title}: {run.seconds:.4f} s"
    if math.isfinite(run.requests):
        text += f", {run.requests:,.0f} requests, {run.read_bytes / MIB:.1f} MiB"
    if math.isfinite(run.instructions(True)):
        text += f", {run.instructions(True) / 1e6:,.0f} M instructions"
    text += f" [{run.result['host_seconds']} s here]"
    if counters:
        text += f"\n    device: {flat(run.result['device'])}; cgroup: {flat(run.result['cgroup'])}"
        for job in run.result["jobs"][:4]:
            text += f"\n    job: {job['seconds']:.4f} s, {job['cpu_seconds']:.4f} s on the CPU"
            if "tip" in job:
                text += f"\n    tip: {flat(job['tip'])}"
                text += f"\n    pool: {flat(job['tip'].get('pool') or {})}"
        text += "\n" + run.result.get("note", "")
    return text.rstrip()


def flat(counters: Record) -> str:
    return " ".join(f"{name}={value}" for name, value in counters.items()
                    if value and not isinstance(value, (dict, list)))


@dataclasses.dataclass
class Session:
    choices: Choices
    results: Path
    folder: machine.Folder | None = None
    reuse: str = ""
    counters: bool = False
    timeout: int = 0
    guests: int = 1
    runs: dict[str, Run] = dataclasses.field(default_factory=dict)
    failed: bool = False
    unsaved: Record = dataclasses.field(default_factory=dict)
    saved_at: float = 0
    stamp: Record = dataclasses.field(default_factory=lambda: {
        "commit": commit(), "date": datetime.datetime.now().isoformat(timespec="seconds")})

    def perform(self, names: list[str], kernels: list[str]) -> list[tuple[str, Lab]]:
        cases = [(name, find_case(name)) for name in names]
        store.load(self.results)
        machine.build(in_guest=not self.folder)
        started: list[tuple[str, Lab, Steps]] = []
        for kernel in kernels:
            for name, case in cases:
                lab = Lab(kernel, self.choices, self.runs)
                steps = case(lab)
                try:
                    next(steps)
                    started.append((name, lab, steps))
                except Unavailable as reason:
                    say(f"skipping {name}: {reason}")
        self.measure([self.runs[key] for key in
                      dict.fromkeys(key for _, lab, _ in started for key in lab.used)])
        for name, lab, steps in started:
            next(steps, None)
            self.conclude(name, lab)
        return [(name, lab) for name, lab, _ in started]

    def recall(self, runs: list[Run]) -> None:
        stored = store.load(self.results)["runs"]
        for run in runs:
            old = stored.get(run.key, {})
            resumed = self.reuse == "all" and old.get("commit") == self.stamp["commit"]
            allowed = resumed or self.reuse and not run.uses_tip
            usable = "error" not in old or old["out_of_memory"]
            if allowed and usable and old.get("fingerprint") == fingerprint(run):
                run.result = old
                say(f"[reused] {describe(run, False)}")

    def measure(self, runs: list[Run]) -> None:
        self.recall(runs)
        pending = [run for run in runs if not run.result]
        boots: dict[tuple[str, int], list[Run]] = {}
        for run in pending:
            boots.setdefault((run.kernel, run.cpus), []).append(run)
        done = 0
        for together in boots.values():
            try:
                for run, result in machine.execute(together, self.folder, self.timeout,
                                                   self.guests):
                    done += 1
                    self.keep(run, result)
                    say(f"[{done}/{len(pending)}] {describe(run, self.counters)}")
            except BenchError as error:
                self.failed = True
                say(str(error))
            finally:
                self.save()
        if left := [run for run in pending if not run.result]:
            say(f"{len(left)} runs were never made, among them: {left[0].key}")
        for run in runs:
            self.failed |= not run.result or "error" in run.result and (
                run.uses_tip or not run.result["out_of_memory"])

    def keep(self, run: Run, result: Record) -> None:
        """A real program's output must be the same in every run."""
        run.result = {**result, **self.stamp, "run": run.settings(),
                      "fingerprint": fingerprint(run), "emulated": not self.folder}
        for other in self.runs.values():
            if other.workload == run.workload and abs(run.job("output") - other.job("output")) > 0:
                run.result.update(error=f"its output differs from that of {other.peer}",
                                  out_of_memory=False)
        self.unsaved[run.key] = run.result
        if time.monotonic() > self.saved_at + SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        store.merge(self.results, "runs", self.unsaved)
        self.unsaved, self.saved_at = {}, time.monotonic()

    def conclude(self, name: str, lab: Lab) -> None:
        """A case that the command line has narrowed is kept apart from the whole one."""
        chosen = {key: value for key, value in vars(self.choices).items() if value}
        key = " ".join([name, lab.kernel, *(f"{k}={v}" for k, v in chosen.items())])
        store.merge(self.results, "cases", {key: {
            "case": name, "kernel": lab.kernel, **self.stamp, "choices": chosen,
            "figures": lab.figures, "tables": lab.tables, "charts": lab.charts,
            "runs": list(dict.fromkeys(lab.used))}})
        if lab.figures or lab.tables:
            print(f"\n{name}, on {lab.kernel}{'' if self.folder else ' (emulated)'}")
        for figure in lab.figures:
            value = "-" if figure["value"] is None else f"{figure['value']:,.3f}"
            verdict = "" if figure["verdict"] == "reported" else figure["verdict"]
            print(f"  {figure['name']:<70} {value:>11} {figure['target']:<9} {verdict}".rstrip())
        for table in lab.tables:
            print(f"\n{rst_table(table)}")
