# SPDX-License-Identifier: GPL-2.0
"""What figures call a workload, for a reader who has not seen its generator."""
from ..common import parse_spec
from .fio_examples import JOBS

# By the whole specification, or else by the generator's name.
TITLES = {
    "synthetic": "Random reads, 1 ms apart",
    "davidson": "Davidson: a loop over a matrix",
    "xdataslice": "XDataSlice: slices of a cube",
    "sphinx": "Sphinx: speech recognition",
    "agrep": "Agrep: a text search",
    "gnuld": "Gnuld: a link",
    "postgres:match=20": "Postgres join, 20% match",
    "postgres": "Postgres join, 80% match",
    "cs1": "cscope: symbol queries",
    "cs2": "cscope: searches of 18 MB",
    "cs3": "cscope: searches of 10 MB",
    "dinero": "Dinero: a loop over a trace",
    "glimpse": "Glimpse: indexed searches",
    "psel": "Postgres selection, 1%",
    "psel:percent=2": "Postgres selection, 2%",
    "disk-loop": "A loop that computes",

    "postgresql": "PostgreSQL, index scan",
    "postgresql:bitmap": "PostgreSQL, bitmap scan",
    "python-import": "Python's imports",
    "git-grep": "git grep, 4 threads",
    "git-status": "git status",
    "rg": "ripgrep, 8 threads",
    "build": "A build with gcc",
    "sqlite": "SQLite, index lookups",
    "loader": "Data loader, 4 processes",
    "mapped-model": "Mapped model, NumPy",
    "rocksdb": "RocksDB, reads during compaction",

    "from-the-middle": "A mapping, in order from its middle",
    "index-probes": "Random pages of a mapped index that fits",
    "forked-epochs:mapped": "Four processes, shuffled records, mapped",
    "forked-epochs": "Four processes, shuffled records, pread",
    "streams-in-turn:mapped": "64 streams of one file, mapped",
    "streams-in-turn": "64 streams of one file, pread",
    "shared-descriptor": "16 threads, one descriptor, a range each",
    "shared-descriptor:interleaved": "16 threads, one descriptor, interleaved",
    "column": "64 KiB of every 512 of a mapping",
    "merge-and-write": "32 files merged into one that is written",
    "shared-tensors": "Four threads loop over a mapped model",

    "mixed": "A seeded mixture",
    "random": "Random reads",
    "small-files": "Small files",
    "sequential": "One file in order",
    "epochs": "Epochs in a fixed order",
    "epochs:shuffled": "Shuffled epochs",
    "popular": "Random reads with repeats",
    "popular:zipf": "Random reads by Zipf's law",
    "strided": "Every eighth block",
    "strided:stride=1:backward": "One file backwards",
    **{f"trace:index={index}": f"The LIRS paper's trace {name}"
       for index, name in enumerate(("cs", "ps", "cpp", "multi1"))},
    **{f"fio-example:index={index}": f"fio's example {name}" for index, name in enumerate(JOBS)},
}


def title(spec: str) -> str:
    return " beside ".join(TITLES.get(each, TITLES.get(parse_spec(each)[0], each))
                           for each in spec.split("+"))
