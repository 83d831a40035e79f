#!/usr/bin/env python3
"""Plays plates under steady OSC traffic and reloads, and an empty patch beside them, each on its own JACK server."""

import json
import os
import re
import signal
import socket
import struct
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from timing import ROOT, parser, print_head, print_row

PLATE = """
nodes:
  sheet:  {{type: plate, material: bronze, size: [0.62, 0.47], t60: [9, 5], boundary: corners}}
  mallet: {{type: strike, body: sheet, force: 60}}
  mic:    {{type: pickup, body: sheet, at: [0.83, 0.62]}}
  tone:   {{type: biquad, stages: {stages}}}
  tile:   {{type: plate, size: [{side}, 0.2]}}
  tap:    {{type: strike, body: tile, force: 60}}
  ear:    {{type: pickup, body: tile}}
wires: [mic -> tone -> out.1, ear -> out.2]
"""
EMPTY = "{nodes: {x: {type: constant, value: 0}}, wires: [x -> out]}"
NO_DEVICES = ROOT / "tests" / "live" / "alsa.conf"
STEP = 0.005


@dataclass
class Soak:
    stats: dict[str, float]
    memory: list[float]


def padded(text: str) -> bytes:
    return text.encode() + bytes(4 - len(text) % 4)


def message(step: int) -> bytes:
    if step % 20 < 2:
        return padded("/tap" if step % 2 else "/mallet") + padded(",")
    return padded("/tone/freq") + padded(",f") + struct.pack(">f", 500 + 10 * (step % 400))


def resident_mebibytes(process: int) -> float:
    return int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def save(patch: Path, version: int) -> None:
    """Each version keeps the large plate, and makes the small one and the filter anew."""
    patch.with_suffix(".new").write_text(PLATE.format(stages=1 + version % 3, side=0.25 + 0.01 * (version % 7)))
    patch.with_suffix(".new").rename(patch)


def play(patchrun: Path, folder: Path, settings: dict[str, str], seconds: float, reloads: int) -> Soak:
    """With no reloads it plays the empty patch, and sends nothing."""
    patch, stats = folder / "patch.yaml", folder / "stats.json"
    if reloads:
        save(patch, 0)
    else:
        patch.write_text(EMPTY)
    command = [str(word) for word in (patchrun, patch, "--play", "--watch", "--osc", 0, "--stats", stats)]
    memory, steps = [], round(seconds / STEP)
    with (
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=settings) as player,
        socket.socket(type=socket.SOCK_DGRAM) as osc,
    ):
        assert player.stderr is not None
        try:
            said = ""
            while not (port := re.search(r"listening on 127.0.0.1:(\d+)", said)):
                said += (line := player.stderr.readline())
                if not line:
                    raise SystemExit(said)
            start = time.monotonic()
            for step in range(steps):
                time.sleep(max(0, start + step * STEP - time.monotonic()))
                if reloads:
                    osc.sendto(message(step), ("127.0.0.1", int(port[1])))
                if reloads and step % (steps // reloads) == 0:
                    save(patch, 1 + step // (steps // reloads))
                if (step + 1) % (steps // 10) == 0:
                    memory.append(resident_mebibytes(player.pid))
        finally:
            player.send_signal(signal.SIGINT)
            player.communicate()
    return Soak(json.loads(stats.read_text()), memory)


def serve_and_play(patchrun: Path, seconds: float, reloads: int) -> Soak:
    name = f"dspatch-soak-{os.getpid()}-{reloads}"
    settings = dict(os.environ, JACK_DEFAULT_SERVER=name, JACK_NO_START_SERVER="1", ALSA_CONFIG_PATH=str(NO_DEVICES))
    jackd = ["jackd", "-n", name, "-r", "-d", "dummy", "-r", "48000", "-p", "256"]
    with subprocess.Popen(jackd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            subprocess.run(["jack_wait", "-w", "-t", "10"], check=True, capture_output=True, env=settings)
            with tempfile.TemporaryDirectory() as scratch:
                return play(patchrun, Path(scratch), settings, seconds, reloads)
        finally:
            server.terminate()


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--seconds", type=float, default=300)
    arguments.add_argument("--reloads", type=int, default=100)
    options = arguments.parse_args()

    with ThreadPoolExecutor() as pool:
        soaks = []
        for reloads in (options.reloads, 0):
            soaks.append(pool.submit(serve_and_play, options.patchrun, options.seconds, reloads))
            time.sleep(2)  # JACK's clients of one name clash while they connect, even to different servers.
    print_head("Patch", "Messages", "Reloads", "Mean load", "Worst callback", "Xruns", "Memory at 10%, 50%, 100%")
    for title, soak in zip(("plates", "empty"), [each.result() for each in soaks], strict=True):
        stats = soak.stats
        print_row(
            title,
            f"{stats['messages_played']}",
            f"{stats['reloads']}",
            f"{stats['render_seconds'] * stats['rate'] / stats['frames']:.1%}",
            f"{1e3 * stats['worst_callback_seconds']:.2f} of {1e3 * stats['period_seconds']:.2f} ms",
            f"{stats['xruns']}",
            ", ".join(f"{soak.memory[index]:.1f}" for index in (0, 4, 9)) + " MiB",
        )


if __name__ == "__main__":
    main()
