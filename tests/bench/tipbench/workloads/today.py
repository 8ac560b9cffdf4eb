# SPDX-License-Identifier: GPL-2.0
"""What people run today, as Debian builds it."""
import array
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path
from random import Random

from ..common import MIB, TOP, need, output
from .programs import ROWS, copy_headers, tree
from .registry import Program, workload

PYTHON_LIBRARY = Path(sysconfig.get_path("stdlib"))
IMPORTS = ("argparse, asyncio, csv, dataclasses, decimal, email.message, http.client, json, "
           "logging.handlers, multiprocessing.pool, pathlib, sqlite3, tarfile, unittest, "
           "urllib.request, xml.dom.minidom, zipfile")
NOBODY = "65534"
KEYS = ["--db=db", "--num=200000", "--value_size=200", "--compression_type=none",
        "--bloom_bits=10", "--write_buffer_size=4194304", "--seed=1", "--disable_wal"]


def sorted_lines(text: str) -> str:
    return "".join(sorted(text.splitlines(keepends=True)))


def shell(script: str, *arguments: str) -> list[str]:
    return ["busybox", "sh", "-ec", script, *arguments]


def make_checkout(folder: Path) -> None:
    """A copy has other inodes, so git is told to go by sizes and times alone."""
    copy_headers(folder)
    names = sorted(str(file.relative_to(folder)) for file in folder.rglob("*.h"))
    (folder / "samples").write_text("\n".join(names))
    (folder / ".gitignore").write_text("copy\n")
    for command in ("init -q", "config core.checkStat minimal", "config core.trustCtime false",
                    "add .", "-c user.name=bench -c user.email=bench commit -qm headers", "gc -q"):
        output("git", *command.split(), cwd=folder)
    with open(folder / "linux/fs.h", "a") as edited:
        edited.write("\n")


def checkout() -> Path:
    need("git")
    return tree("checkout", make_checkout)


@workload
def tar() -> Program:
    """tar writes a tree to a pipe."""
    return Program(shell("/bin/tar -cf - linux | /usr/bin/cksum"), checkout(),
                   helpers=("/bin/tar", "/usr/bin/cksum"), tight=14 * MIB)


@workload
def rsync() -> Program:
    """rsync copies a tree to the same disk."""
    need("rsync")
    return Program(["rsync", "-a", "--out-format=%n %l %C", "linux/", "copy"], checkout(),
                   tight=36 * MIB, reset="rm -rf copy", result=sorted_lines)


@workload
def git_grep() -> Program:
    """git grep, with four threads."""
    return Program(["git", "grep", "--threads=4", "-nF", "readahead"], checkout(), tight=16 * MIB)


@workload
def git_status() -> Program:
    """git status, with one file edited."""
    return Program(["git", "--no-optional-locks", "status", "--short"], checkout(), tight=5 * MIB)


@workload
def du() -> Program:
    """du of a tree."""
    return Program(["du", "--apparent-size", "-s", "linux"], checkout(), tight=3 * MIB)


@workload
def rg() -> Program:
    """ripgrep, with eight threads."""
    need("ripgrep")
    return Program(["rg", "-j8", "-nF", "readahead", "linux"], checkout(), tight=18 * MIB,
                   result=sorted_lines)


def python(name: str, *arguments: str) -> list[str]:
    source = (TOP / "tests/bench/programs" / name).read_text()
    return ["python3", "-IB", "-c", source, *arguments]


@workload
def python_import() -> Program:
    """Python imports seventeen parts of its library, which is on the disk under test."""
    home = tree("python", lambda folder: shutil.copytree(
        PYTHON_LIBRARY, folder / "lib" / PYTHON_LIBRARY.name, ignore_dangling_symlinks=True,
        ignore=shutil.ignore_patterns("config-*", "test")))
    return Program(["env", "PYTHONHOME=./", "python3", "-SB", "-c",
                    f"import sys, {IMPORTS}; print(len(sys.modules))"], home, helpers=("python3",),
                   files=(PYTHON_LIBRARY / "lib-dynload",), tight=20 * MIB)


@workload
def loader(epochs: int = 3) -> Program:
    """Four Python processes load 2,700 files, in a new order for each epoch."""
    return Program(python("loader.py", str(epochs)), checkout(), files=(PYTHON_LIBRARY,),
                   tight=34 * MIB)


def make_weights(folder: Path) -> None:
    rng = Random(24)
    rows = [array.array("f", (rng.gauss(0, 1) for _ in range(1024))).tobytes() for _ in range(997)]
    (folder / "weights").write_bytes(b"".join(rng.choices(rows, k=64 * MIB // len(rows[0]))))


@workload
def mapped_model(steps: int = 3) -> Program:
    """NumPy multiplies by the sixteen layers of a mapped 64 MiB model, once for each step."""
    need("python3-numpy")
    numpy = Path("/usr/lib/python3/dist-packages/numpy")
    return Program(python("model.py", str(steps)), tree("model", make_weights),
                   files=(PYTHON_LIBRARY, numpy), tight=56 * MIB)


def unpack_postgresql(folder: Path) -> None:
    """Installing the package would start a server."""
    output("bash", "-ec", """. tests/vm/debian.sh
        needed() { apt-cache depends "$1" | awk -v re="$2" '/Depends:/ && $2 ~ re { print $2 }'; }
        apt_update
        server=$(needed postgresql '^postgresql-[0-9]')
        need $(needed "$server" '^lib' | grep -v llvm)
        unpack "$1" "$server" """, "unpack", folder)


def postgresql_program(name: str) -> Path:
    return next(tree("postgresql", unpack_postgresql).glob(f"usr/lib/postgresql/*/bin/{name}"))


def make_cluster(folder: Path) -> None:
    """PostgreSQL refuses to run as root."""
    user = [] if os.geteuid() else ["unshare", f"--map-user={NOBODY}"]
    output("env", "TZ=GMT", *user, postgresql_program("initdb"), "-N", "--locale=C", "-A", "reject",
           "-U", "bench", "--wal-segsize=1", "db", cwd=folder)
    subprocess.run([*user, postgresql_program("postgres"), "--single", "-F", "-c", "jit=off", "-c",
                    "exit_on_error=on", "-D", "db", "postgres"], cwd=folder, check=True, text=True,
                   capture_output=True, input=f"""
        CREATE UNLOGGED TABLE item(key int, body text)
        INSERT INTO item SELECT k, repeat(md5(k::text), 6) FROM generate_series(1, {ROWS}) k \
            ORDER BY 2
        CREATE INDEX ON item(key)
        VACUUM FREEZE ANALYZE
        """)
    for template in ("1", "4"):
        shutil.rmtree(folder / "db/base" / template)


@workload
def postgresql(bitmap: int = 0) -> Program:
    """PostgreSQL, as a single process, finds 2,000 of 200,000 rows by an index or bitmap scan."""
    server = postgresql_program("postgres")
    settings = ["jit=off", "exit_on_error=on", "shared_buffers=4MB", "enable_seqscan=off",
                f"enable_{'index' if bitmap else 'bitmap'}scan=off", "effective_io_concurrency=64"]
    query = "SELECT count(*), max(body) FROM item WHERE key <= 2000"
    return Program(shell('echo "$0" | "$@"', query, "/usr/bin/setpriv", f"--reuid={NOBODY}",
                         str(server), "--single", "-D", "db", *(f"--{each}" for each in settings),
                         "postgres"),
                   tree("cluster", make_cluster), helpers=("/usr/bin/setpriv", str(server)),
                   files=(Path("/etc/passwd"), *server.parents[4].glob("share/*/*/timezonesets")),
                   tight=21 * MIB, reset=f"chown -R {NOBODY} db")


def fill_store(folder: Path) -> None:
    subprocess.run(["db_bench", *KEYS, "--benchmarks=filluniquerandom,flush",
                    "--disable_auto_compactions"], cwd=folder, check=True, capture_output=True)
    (folder / "db").rename(folder / "uncompacted")


@workload
def rocksdb() -> Program:
    """db_bench makes 2,000 random reads while RocksDB compacts its 44 MB, and waits for that."""
    need("rocksdb-tools")
    return Program(["db_bench", *KEYS, "--use_existing_db", "--reads=2000", "--cache_size=1048576",
                    "--benchmarks=readrandom,compactall"], tree("store", fill_store),
                   tight=32 * MIB, reset="rm -rf db && cp -al uncompacted db",
                   result=lambda text: str(re.findall(r"\d+ of \d+ found", text)[0]))
