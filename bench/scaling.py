#!/usr/bin/env python3
"""Shows what idle plates cost, and how time and memory grow with a job of ten times the size."""

import tempfile
from pathlib import Path

from timing import best_times, parser, peak_mebibytes, print_head, print_row


def plates(count: int) -> str:
    """The first plate is struck, and rings throughout."""
    lines = [
        "duration: 10s",
        "circuits:",
        "  gong:",
        "    wires: [mic -> out]",
        "    nodes:",
    ]
    lines += ["      p: {type: plate, size: [0.8, 0.6], t60: 20s}", "      m: {type: strike, body: p}"]
    lines += ["      mic: {type: pickup, body: p}", "nodes:"]
    lines += [f"  g{index}: gong" for index in range(count)]
    lines += ["wires:"] + [f"  - g{index} -> out" for index in range(count)]
    return "\n".join([*lines, "score: [{to: g0.m}]"])


def gains(count: int, deep: bool) -> str:
    lines = ["duration: 1ms", "nodes:", "  n0: sine"]
    lines += [f"  n{index}: {{type: gain, gain: 1}}" for index in range(1, count)] + ["wires:"]
    lines += [f"  - n{index - 1} -> n{index}" if deep else f"  - n0 -> n{index} -> out" for index in range(1, count)]
    return "\n".join([*lines, f"  - n{count - 1} -> out"])


def notes(count: int) -> str:
    lines = ["duration: 1ms", "nodes: {click: impulse}", "wires: [click -> out]", "score:"]
    return "\n".join(lines + [f"  - {{time: {index}ms, to: click}}" for index in range(count)])


def tone(seconds: int) -> str:
    return f"{{duration: {seconds}, normalize: -1dB, nodes: {{tone: sine}}, wires: [tone -> out]}}"


def main() -> None:
    options = parser(__doc__).parse_args()
    pairs = {
        "1 plate; with 49 idle ones": (plates(1), plates(50)),
        "a chain of 10,000 nodes; of 100,000": (gains(10_000, deep=True), gains(100_000, deep=True)),
        "10,000 side by side; 100,000": (gains(10_000, deep=False), gains(100_000, deep=False)),
        "a score of 20,000 lines; of 200,000": (notes(20_000), notes(200_000)),
        "3 minutes, normalized; 30": (tone(180), tone(1800)),
    }
    print_head("Patches", "First", "Second", "Ratio", "Peak memory")
    with tempfile.TemporaryDirectory() as scratch:
        for name, texts in pairs.items():
            for index, text in enumerate(texts):
                Path(scratch, f"{index}.yaml").write_text(text)
            commands = [[options.patchrun, f"{index}.yaml", "--threads", 1, "-o", f"{index}.wav"] for index in (0, 1)]
            first, second = best_times(commands, Path(scratch), options.rounds)
            memory = "; ".join(f"{peak_mebibytes(command, Path(scratch)):.0f}" for command in commands)
            print_row(name, f"{first:.2f} s", f"{second:.2f} s", f"{second / first:.2f}x", f"{memory} MiB")


if __name__ == "__main__":
    main()
