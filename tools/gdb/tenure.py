"""Tenure's commands for gdb. `gdb -x tools/gdb/tenure.py` loads them; `help tenure` lists them."""

import os
import sys

sys.path.insert(0, os.path.dirname(os.path.abspath(__file__)))

import tenure_gdb  # noqa: E402

tenure_gdb.set_up()
