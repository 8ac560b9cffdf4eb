# SPDX-License-Identifier: GPL-2.0
"""results.json: every run and figure so far. A new result replaces only its own predecessor."""
import fcntl
import json
from pathlib import Path

from .common import BenchError
from .run import Record

VERSION = 1


def load(path: Path) -> Record:
    if not path.exists():
        return {"version": VERSION, "runs": {}, "cases": {}}
    try:
        results: Record = json.loads(path.read_text())
        if results["version"] == VERSION:
            return results
    except (ValueError, LookupError, TypeError):
        pass
    raise BenchError(f"{path} does not hold results of version {VERSION}; move it away")


def merge(path: Path, table: str, records: Record) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        results = load(path)
        results[table].update(records)
        path.with_suffix(".new").write_text(json.dumps(results, allow_nan=False) + "\n")
        path.with_suffix(".new").replace(path)
