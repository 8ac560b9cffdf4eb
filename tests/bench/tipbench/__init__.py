# SPDX-License-Identifier: GPL-2.0
"""The benchmark's driver. Cases ask a Lab for runs; a plan makes them; cases then judge them."""
