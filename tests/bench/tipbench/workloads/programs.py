# SPDX-License-Identifier: GPL-2.0
"""Real programs from Debian, each with real input that is made once under build/."""
import contextlib
import shutil
import sqlite3
from pathlib import Path
from random import Random
from typing import Callable

from ..common import BUILD, MIB, TOP, need, output
from .registry import Program, workload

ROWS = 200_000


def tree(name: str, fill: Callable[[Path], object]) -> Path:
    folder = BUILD / "trees" / name
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        fill(partial)
        partial.rename(folder)
    return folder


def copy_headers(folder: Path) -> None:
    """The kernel's include/linux: about 2,700 files and 20 MB, which the harness has fetched."""
    kernel = Path(output("tests/vm/kernel", "6.12"))
    shutil.copytree(next(kernel.glob("usr/src/*-common/include/linux")), folder / "linux")


@workload
def grep(passes: int = 1, cached_percent: int = 0) -> Program:
    """grep -r over the kernel's headers, with memory for `cached_percent` of them if given."""
    headers = tree("headers", copy_headers)
    pages = sum(-(-file.stat().st_size // 4096) for file in headers.rglob("*"))
    return Program(["grep", "-rF", "readahead", *["linux"] * passes], headers,
                   limit=pages * 4096 * cached_percent // 100)


@workload
def grep_list() -> Program:
    """grep is given each of the kernel's headers by name."""
    headers = tree("headers", copy_headers)
    names = sorted(str(file.relative_to(headers)) for file in headers.rglob("*.h"))
    return Program(["grep", "-nF", "readahead", *names], headers)


@workload
def md5sum(static: int = 0, preload: int = 0, script: int = 0) -> Program:
    """1,000 headers summed by a static program, under LD_PRELOAD, or by a command for each."""
    headers = tree("headers", copy_headers)
    names = sorted(str(file.relative_to(headers)) for file in headers.glob("linux/*.h"))[:1000]
    command = ["busybox", "md5sum"] if static or script else ["md5sum"]
    if preload:
        command = ["env", "LD_PRELOAD=libm.so.6", *command]
    if script:
        command = ["busybox", "sh", "-ec", f'for file; do {" ".join(command)} "$file"; done', "sh"]
    return Program([*command, *names], headers, helpers=("md5sum", "awk"))


def index_headers(folder: Path) -> None:
    copy_headers(folder)
    output("cscope", "-b", "-k", "-R", cwd=folder)


@workload
def cscope() -> Program:
    """A text search by cscope of the kernel's headers."""
    need("cscope")
    return Program(["cscope", "-d", "-L", "-4", "readahead"], tree("cscope", index_headers))


def fill_database(folder: Path) -> None:
    rng = Random(19)
    with contextlib.closing(sqlite3.connect(folder / "rows.db")) as database, database:
        database.execute("CREATE TABLE item(key INTEGER, body TEXT)")
        database.executemany("INSERT INTO item VALUES(?, ?)", (
            (key, rng.randbytes(100).hex()) for key in rng.sample(range(ROWS), ROWS)))
        database.execute("CREATE INDEX by_key ON item(key)")


@workload
def sqlite(lookups: int = 2000) -> Program:
    """sqlite3 looks rows up through an index, in a table of 200,000."""
    need("sqlite3")
    keys = ",".join(f"({key})" for key in Random(20).sample(range(ROWS), lookups))
    query = (f"WITH wanted(key) AS (VALUES {keys}) "
             "SELECT substr(body, 1, 8) FROM wanted CROSS JOIN item USING(key)")
    return Program(["sqlite3", "-readonly", "rows.db", query], tree("sqlite", fill_database),
                   tight=8 * MIB)


@workload
def ld() -> Program:
    """ld links the C library's 2,000 objects into one."""
    archive = output("gcc", "-print-file-name=libc.a")
    objects = tree("objects", lambda folder: output("ar", "x", archive, cwd=folder))
    names = sorted(file.name for file in objects.iterdir())
    return Program(["ld", "-r", "-z", "muldefs", "-z", "noexecstack", "-o", "$out/made", *names],
                   objects)


def copy_sources(folder: Path) -> None:
    """The replayer's sources, with every header that they include."""
    for file in [*(TOP / "tests/bench/replay").iterdir(), TOP / "uapi/tip.h"]:
        shutil.copy(file, folder)
    sources = sorted(folder.glob("*.c"))
    for word in output("gcc", "-D_GNU_SOURCE", "-M", *sources, cwd=folder).split():
        if word.startswith("/usr/"):
            (folder / word[1:]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(word, folder / word[1:])


@workload
def build() -> Program:
    """gcc compiles the replayer, with its headers on the disk under test."""
    own_headers = output("gcc", "-print-file-name=include")[1:]
    compile_one = (f"gcc -pipe -D_GNU_SOURCE --sysroot=. -isystem {own_headers} "
                   '-c "$file" -o "$0/made-$file.o"')
    return Program(["busybox", "sh", "-ec", f"for file in *.c; do {compile_one}; done", "$out"],
                   tree("sources", copy_sources),
                   helpers=("gcc", "as", output("gcc", "-print-prog-name=cc1")), tight=12 * MIB)


@workload
def true() -> Program:
    """Does nothing."""
    return Program(["true"])
