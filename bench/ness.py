#!/usr/bin/env python3
"""Times `patchrun ness` against NESS, each at the better of one and two threads."""

import shutil
import tempfile
from pathlib import Path

from timing import best_times, full_path, parser, print_head, print_row


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("ness", type=full_path, help="ness-framework, built with -march=native")
    arguments.add_argument("workloads", type=full_path, nargs="+", help="folders with instrument.txt and score.txt")
    options = arguments.parse_args()

    print_head("Workload", "NESS, 1 thread", "NESS, 2", "dspatch, 1 thread", "dspatch, 2", "Ratio")
    programs = [[options.ness], [options.patchrun, "ness"]]
    commands = [[*program, "-r", "-max_threads", threads] for program in programs for threads in (1, 2)]
    for workload in options.workloads:
        with tempfile.TemporaryDirectory() as scratch:
            for file in workload.iterdir():
                shutil.copyfile(file, Path(scratch, file.name))
            times = best_times(commands, Path(scratch), options.rounds)
        print_row(workload.name, *(f"{time:.3f} s" for time in times), f"{min(times[:2]) / min(times[2:]):.1f}x")


if __name__ == "__main__":
    main()
