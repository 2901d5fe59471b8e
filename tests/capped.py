"""Runs a statement under a cap on memory and processor time."""

import subprocess
import sys

from tests.support import ROOT

_SCRIPT = """
import resource, sys
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
from mortality_assets.errors import InputError
try:
    exec(sys.argv[1], {"file": sys.argv[2]})
except InputError as error:
    peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
    print(int(peak.split()[1]) // 1024, error)
"""


def refusal_under_a_cap(statement, file):
    """The message with which the statement refuses ``file``, in less than 500 MB. Linux only."""
    line = [sys.executable, "-c", _SCRIPT, statement, str(file)]
    run = subprocess.run(line, capture_output=True, text=True, cwd=ROOT)
    assert run.returncode == 0 and run.stdout, run.stderr
    megabytes, message = run.stdout.split(" ", 1)
    assert int(megabytes) < 500
    return message
