"""Run the command that the arguments give, and print its wall seconds, CPU seconds and peak bytes.

A process's peak memory starts from its parent's, so the parent must be as small as this one.
"""

import os
import subprocess
import sys
import time

if __name__ == "__main__":
    start = time.perf_counter()
    process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_bytes)
    sys.exit(1 if status else 0)
