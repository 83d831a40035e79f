#!/usr/bin/env python3
"""Shows what two threads gain over one on this machine, with both cores free and with another program on one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import ROOT, Command, best_times, parser, print_head, print_row

TWO_PLATES = """
duration: 4s
circuits:
  gong:
    nodes: {p: {type: plate, size: [0.8, 0.6]}, m: {type: strike, body: p}, mic: {type: pickup, body: p}}
    wires: [mic -> out]
nodes: {a: gong, b: gong}
wires: [a -> out.1, b -> out.2]
score: [{to: a.m}, {to: b.m}]
"""


def chains(count: int, length: int, kind: str, duration: int) -> str:
    lines = [f"duration: {duration}", "nodes:", "  source: saw"]
    lines += [f"  n{chain}_{link}: {kind}" for chain in range(count) for link in range(length)]
    lines += ["wires:"]
    lines += [
        f"  - source -> {' -> '.join(f'n{chain}_{link}' for link in range(length))} -> out" for chain in range(count)
    ]
    return "\n".join(lines)


def workloads(folder: Path) -> dict[str, Command]:
    texts = {
        "two equal plates": TWO_PLATES,
        "two chains of 40 filters": chains(2, 40, "biquad", 60),
        "one chain of 80 filters": chains(1, 80, "biquad", 60),
        "100 branches of 2 gains": chains(100, 2, "gain", 200),
        "one oscillator and a gain": chains(1, 1, "gain", 2000),
    }
    found: dict[str, Command] = {}
    for index, (name, text) in enumerate(texts.items()):
        (folder / f"{index}.yaml").write_text(text)
        found[name] = [folder / f"{index}.yaml"]
    for name in ("subtractive", "pluck"):
        found[name] = [ROOT / "bench" / "patches" / f"{name}.yaml"]
    found["pluck, blocks of 16"] = [*found["pluck"], "--block", 16, "--duration", 4]
    found["chimes"] = [ROOT / "patches" / "chimes.yaml"]
    return found


def main() -> None:
    options = parser(__doc__).parse_args()
    cores = sorted(os.sched_getaffinity(0))[:2]
    os.sched_setaffinity(0, cores)
    spin = f"import os\nos.sched_setaffinity(0, [{cores[-1]}])\nwhile os.getppid() == {os.getpid()}: sum(range(10**6))"

    print_head("Patch", "1 thread", "Gain from 2", "Gain with one core busy")
    with tempfile.TemporaryDirectory() as scratch:
        for name, workload in workloads(Path(scratch)).items():
            commands = [[options.patchrun, *workload, "--threads", count] for count in (1, 2)]
            free = best_times(commands, Path(scratch), options.rounds)
            with subprocess.Popen([sys.executable, "-c", spin]) as neighbour:
                try:
                    busy = best_times(commands, Path(scratch), options.rounds)
                finally:
                    neighbour.kill()
            print_row(name, f"{free[0]:.2f} s", f"{free[0] / free[1]:.2f}x", f"{busy[0] / busy[1]:.2f}x")


if __name__ == "__main__":
    main()
