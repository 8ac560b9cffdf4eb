# SPDX-License-Identifier: GPL-2.0
"""Usage: model.py STEPS. Each step sends a vector through every layer of the mapped "weights"."""
import sys

import numpy

WIDTH = 1024

layers = numpy.memmap("weights", numpy.float32, "r").reshape(-1, WIDTH, WIDTH)
state = numpy.ones(WIDTH, numpy.float32)
for _ in range(int(sys.argv[1])):
    for layer in layers:
        state = numpy.sign(layer @ state)
    print(state.sum())
