"""Print the seconds and the process's peak bytes for one texture, read from standard input."""

import pickle
import re
import resource
import sys
import time
from pathlib import Path

import lafbf

field, size, method = pickle.load(sys.stdin.buffer)
start = time.perf_counter()
lafbf.simulate(field, size, method=method)
seconds = time.perf_counter() - start

if sys.platform == "linux":  # there, getrusage also counts the parent's peak
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak)
