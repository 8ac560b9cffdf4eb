# SPDX-License-Identifier: GPL-2.0
"""Usage: loader.py EPOCHS. Four processes load the files listed in "samples", in batches."""
import multiprocessing
import random
import sys
import zlib

BATCH = 32


def load(name: str) -> int:
    with open(name, "rb") as sample:
        return zlib.crc32(sample.read())


with open("samples") as listing:
    names = listing.read().split()
with multiprocessing.get_context("fork").Pool(4) as workers:
    for epoch in range(int(sys.argv[1])):
        random.Random(epoch).shuffle(names)
        print(sum(workers.imap(load, names, BATCH)))
