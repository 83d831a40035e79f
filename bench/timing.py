"""What the benchmarks share: whole-process times, taken in turns so that a machine's moods fall on all alike."""

import argparse
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

Command = Sequence[object]


def parser(description: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=description)
    made.add_argument("--patchrun", type=full_path, default=ROOT / "build" / "patchrun")
    made.add_argument("--rounds", type=int, default=5, help="each time is the least of this many")
    return made


def full_path(text: str) -> Path:
    path = Path(text).absolute()
    if not path.exists():
        raise argparse.ArgumentTypeError(f"there is no {text}")
    return path


def run(command: Command, folder: Path) -> str:
    words = [str(word) for word in command]
    result = subprocess.run(words, cwd=folder, capture_output=True, text=True, errors="replace", check=False)
    if result.returncode:
        raise SystemExit(f"{' '.join(words)} failed:\n{result.stderr}")
    return result.stdout


def seconds(command: Command, folder: Path) -> float:
    start = time.perf_counter()
    run(command, folder)
    return time.perf_counter() - start


def best_times(commands: Sequence[Command], folder: Path, rounds: int) -> list[float]:
    table = [[seconds(command, folder) for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*table, strict=True)]


def peak_mebibytes(command: Command, folder: Path) -> float:
    """Through a small process, since a child's peak starts from its parent's."""
    script = "from resource import *; import subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    script += "print(getrusage(RUSAGE_CHILDREN).ru_maxrss)"
    return int(run([sys.executable, "-c", script, *command], folder)) / 1024


def print_head(*titles: str) -> None:
    print_row(*titles)
    print("|---" * len(titles) + "|")


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)
