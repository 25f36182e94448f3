"""Runs a command on given cores, and prints its exit code, seconds and peak memory in bytes.

Usage: measure.py CORES SECONDS OUTPUT COMMAND...

After SECONDS, which may be inf, the command gets SIGTERM and its exit code counts as 0. This is a
process of its own because Linux counts a parent's memory in the peak of its child.
"""

import ctypes
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

PR_SET_CHILD_SUBREAPER = 36


def main() -> None:
    cores, limit, output, *command = sys.argv[1:]
    os.sched_setaffinity(0, map(int, cores.split(",")))
    # A JVM that outlives its wrapper script must still be waited for, or it is not measured.
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    with Path(output).open("wb") as file:
        started = time.perf_counter()
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, process_group=0
        )
        try:
            code = process.wait(None if limit == "inf" else float(limit))
        except subprocess.TimeoutExpired:
            code = 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
        with suppress(ChildProcessError):
            while True:
                os.wait()
        seconds = time.perf_counter() - started
    print(code, seconds, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)


if __name__ == "__main__":
    main()
