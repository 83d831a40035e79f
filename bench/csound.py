#!/usr/bin/python3
"""Times the pieces in bench/patches against Csound's, and compares their sound. Needs csound and NumPy."""

import tempfile
from pathlib import Path

import numpy as np
from timing import ROOT, best_times, full_path, parser, print_head, print_row


def residual_decibels(ours: Path, theirs: Path) -> float:
    def samples(file: Path) -> "np.typing.NDArray[np.float64]":
        data = file.read_bytes()
        return np.frombuffer(data[data.index(b"data") + 8 :], dtype="<f4").astype(np.float64)

    return float(20 * np.log10(np.linalg.norm(samples(ours) - samples(theirs)) / np.linalg.norm(samples(theirs))))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("pieces", type=full_path, help="the folder of additive.csd, subtractive.csd and pluck.csd")
    arguments.add_argument("--csound", default="csound")
    options = arguments.parse_args()

    print_head(
        "Piece",
        "Csound, 1 thread",
        "Csound, 2",
        "dspatch, 1 thread",
        "dspatch, 2",
        "Ratio, 1",
        "Ratio, best",
        "Residual",
    )
    for name in ("additive", "subtractive", "pluck"):
        theirs = [
            [options.csound, f"-j{count}", "--ksmps=64", "-o", "theirs.wav", options.pieces / f"{name}.csd"]
            for count in (1, 2)
        ]
        patch = ROOT / "bench" / "patches" / f"{name}.yaml"
        ours = [[options.patchrun, patch, "-o", "ours.wav", "--threads", count] for count in (1, 2)]
        with tempfile.TemporaryDirectory() as scratch:
            times = best_times(theirs + ours, Path(scratch), options.rounds)
            residual = residual_decibels(Path(scratch, "ours.wav"), Path(scratch, "theirs.wav"))
        ratios = (times[0] / times[2], min(times[:2]) / min(times[2:]))
        print_row(
            name, *(f"{time:.2f} s" for time in times), *(f"{ratio:.1f}x" for ratio in ratios), f"{residual:.0f} dB"
        )


if __name__ == "__main__":
    main()
