"""Runs a command on given cores, and prints its exit code, seconds and peak memory in bytes.

Usage: measure.py CORES OUTPUT COMMAND...

This is a process of its own because Linux counts a parent's memory in the peak of its child.
"""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path


def main() -> None:
    cores, output, *command = sys.argv[1:]
    os.sched_setaffinity(0, map(int, cores.split(",")))
    with Path(output).open("wb") as file:
        started = time.perf_counter()
        code = subprocess.call(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        seconds = time.perf_counter() - started
    # The largest of all descendants, so the JVM under a wrapper script counts.
    print(code, seconds, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)


if __name__ == "__main__":
    main()
