#!/usr/bin/env python3
"""Times `patchrun ness` against NESS, each at the better of one and two threads."""

import os
import shutil
import statistics
import tempfile
from pathlib import Path

from timing import Command, full_path, parser, print_head, print_row, seconds

TARGETS = {
    "plate": 50,
    "plate_network": 25,
    "soundboard": 50,
    "net": 10,
    "guitar": 30,
    "bowed": 25,
    "brass": 12,
    "modal": 25,
    "gong_in_air": 14,
    "drum": 30,
    "airbox": 14,
}
MEAN_TARGET = 25


def seconds_in_new_folder(command: Command, workload: Path) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("instrument.txt", "score.txt"):
            shutil.copyfile(workload / name, Path(scratch, name))
        return seconds(command, Path(scratch))


def workloads_under(paths: list[Path]) -> list[Path]:
    found = [file.parent for path in paths for file in sorted(path.glob("**/instrument.txt"))]
    order = list(TARGETS)
    return sorted(found, key=lambda folder: order.index(folder.name) if folder.name in order else len(order))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("ness", type=full_path, help="ness-framework, built with -march=native")
    arguments.add_argument("workloads", type=full_path, nargs="+", help="folders with instrument.txt and score.txt")
    options = arguments.parse_args()
    workloads = workloads_under(options.workloads)
    if not workloads:
        arguments.error("there is no instrument.txt under those folders")

    ours = [options.patchrun, "ness", "--gpu", "off"]
    programs = [[options.ness], ours, ["env", "DSPATCH_SIMD=AVX2", *ours]]
    commands = [[*program, "-r", "-max_threads", threads] for program in programs for threads in (1, 2)]
    ratios, avx2_ratios = [], []
    print_head(
        "Workload", "NESS, 1 thread", "NESS, 2", "dspatch, 1 thread", "dspatch, 2", "Ratio", "Target", "With AVX2"
    )
    with tempfile.TemporaryDirectory() as home:
        os.environ["HOME"] = home  # NESS keeps a modal plate's tensor there.
        for workload in workloads:
            if "modal" in (workload / "instrument.txt").read_text(errors="replace").lower():
                seconds_in_new_folder(commands[0], workload)
            table = [[seconds_in_new_folder(command, workload) for command in commands] for _ in range(options.rounds)]
            times = [min(column) for column in zip(*table, strict=True)]
            ratios.append(min(times[:2]) / min(times[2:4]))
            avx2_ratios.append(min(times[:2]) / min(times[4:]))
            target = f"{TARGETS[workload.name]}x" if workload.name in TARGETS else ""
            cells = [f"{time:.3f} s" for time in times[:4]]
            print_row(workload.name, *cells, f"{ratios[-1]:.1f}x", target, f"{avx2_ratios[-1]:.1f}x")
    is_whole = [workload.name for workload in workloads] == list(TARGETS)
    mean, avx2_mean = (f"{statistics.geometric_mean(each):.1f}x" for each in (ratios, avx2_ratios))
    print_row("geometric mean", "", "", "", "", mean, f"{MEAN_TARGET}x" if is_whole else "", avx2_mean)


if __name__ == "__main__":
    main()
