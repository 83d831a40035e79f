#!/usr/bin/env python3
"""Times 500 branches of 20 value nodes against DSPatch's own test of that shape, TenThousandComponents."""

import re

from timing import full_path, parser, print_head, print_row, run

NODES = 10_002


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("tests", type=full_path, help="DSPatch's test program, optimised")
    options = arguments.parse_args()

    times: dict[tuple[str, bool], list[float]] = {}
    for _ in range(options.rounds):
        theirs = run([options.tests, "TenThousandComponents"], options.tests.parent)
        for buffers, threads, time in re.findall(
            r"(\d+)x Buffers, (\d+)x Threads, 10000x Components: ([\d.]+)ms", theirs
        ):
            times.setdefault(("theirs", buffers != "0" or threads != "0"), []).append(float(time))
        for line in run([options.patchrun.parent / "bench" / "dataflow"], options.tests.parent).splitlines():
            threads, _, time = line.split()
            times.setdefault(("ours", threads != "1"), []).append(float(time))

    print_head("A node-tick", "DSPatch", "dspatch", "Ratio")
    for title, threaded in (("No threads", False), ("Threads, each at its best setting", True)):
        peer, own = (min(times[who, threaded]) * 1e6 / NODES for who in ("theirs", "ours"))
        print_row(title, f"{peer:.1f} ns", f"{own:.1f} ns", f"{peer / own:.1f}x")


if __name__ == "__main__":
    main()
