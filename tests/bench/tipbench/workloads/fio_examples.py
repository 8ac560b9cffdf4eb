# SPDX-License-Identifier: GPL-2.0
"""The jobs that come with fio, from Debian's fio-examples, on a smaller file."""
import json
import re
from pathlib import Path
from random import Random

from ..common import MIB, BenchError, need, output
from .programs import tree
from .registry import Program, workload

# Those that read a file and need no special engine, without the ones that hold to a rate.
JOBS = ("backwards-read", "fio-rand-read", "fio-rand-RW", "fio-seq-RW", "fio-seq-read",
        "butterfly", "rand-zones")
SIZE = 96 * MIB
# They name files of gigabytes, and run for a time, which would hide a difference in speed.
REPLACED = re.compile(r"^(size|filename|time_based|runtime)\b.*$", re.MULTILINE)


def fetch_jobs(folder: Path) -> None:
    output("bash", "-ec", '. tests/vm/debian.sh; apt_update; unpack "$1" fio-examples', "unpack",
           folder)


def make_data(folder: Path) -> None:
    (folder / "data").write_bytes(Random(25).randbytes(MIB) * (SIZE // MIB))
    for name in JOBS:
        job = next(tree("fio-examples", fetch_jobs).rglob(f"{name}.fio")).read_text()
        (folder / name).write_text(f"[global]\nfilename=data\nsize={SIZE}\nnumber_ios=2000\n"
                                   f"clocksource=clock_gettime\n{REPLACED.sub('', job)}")


def bytes_read(report: str) -> str:
    return str([job["read"]["io_bytes"] for job in json.loads(report[report.index("{"):])["jobs"]])


@workload
def fio_example(index: int = 0) -> Program:
    """One of seven jobs that come with fio, cut to 96 MiB and 2,000 requests a process."""
    if index >= len(JOBS):
        raise BenchError(f"fio-example has only {len(JOBS)} jobs")
    need("fio")
    return Program(["fio", "--output-format=json", JOBS[index]], tree("fio-jobs", make_data),
                   limit=96 * MIB, reset="true" if JOBS[index].endswith("RW") else "",
                   result=bytes_read)
