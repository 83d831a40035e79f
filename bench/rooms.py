#!/usr/bin/env python3
"""Times a room's impulse response against pyroomacoustics, which this Python must have, and on huge meshes.

Both get the same mesh, rays, order and bands, and one thread. dspatch is timed as a whole process, and
pyroomacoustics only while it computes the response.
"""

import importlib
import json
import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from timing import Command, best_times, full_path, parser, peak_mebibytes, print_head, print_row, seconds

Point = tuple[float, ...]
BANDS = [125 * 2**octave for octave in range(8)]  # The peer's own, at 48 kHz.


@dataclass
class Room:
    name: str
    vertices: list[Point]
    faces: list[tuple[str, tuple[int, ...]]]  # A material, and corners that count from 0.
    materials: dict[str, dict[str, list[float]]]
    source: list[float]
    listener: list[float]
    air: dict[str, float] | None = None
    rays: int = 50000
    order: int = 3


def read_case(folder: Path) -> Room:
    case = json.loads((folder / "case.json").read_text())
    materials = {
        name: {key: values + values[-1:] * (len(BANDS) - len(values)) for key, values in material.items()}
        for name, material in case["materials"].items()
    }
    room = Room(folder.name, [], [], materials, case["source"], case["listener"], case["air_absorption"] or None)
    material = ""
    for keyword, *words in filter(None, map(str.split, (folder / "room.obj").read_text().splitlines())):
        if keyword == "v":
            room.vertices.append(tuple(map(float, words)))
        elif keyword == "usemtl":
            material = words[0]
        elif keyword == "f":
            room.faces.append((material, tuple(int(word) - 1 for word in words)))
    return room


def tiled_box(cuts: int, ripple: float) -> Room:
    """A box of 12 cuts^2 triangles whose walls ripple by so many metres."""
    material = {"absorption": [0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.17], "scattering": [0.2] * len(BANDS)}
    name = f"{'rippled' if ripple else 'flat'} box, {12 * cuts**2} triangles"
    room = Room(name, [], [], {"wall": material}, [2.37, 1.9, 1.25], [6.38, 3.81, 1.05])
    size = (9.1, 6.3, 3.7)
    for axis in range(3):
        along, across = (axis + 1) % 3, (axis + 2) % 3
        for side in (0, 1):
            first = len(room.vertices)
            for u in (i / cuts for i in range(cuts + 1)):
                for v in (j / cuts for j in range(cuts + 1)):
                    height = round(ripple * math.sin(5 * math.pi * u) * math.sin(3 * math.pi * v), 9)
                    point = {axis: side * size[axis] + height, along: u * size[along], across: v * size[across]}
                    room.vertices.append((point[0], point[1], point[2]))
            for a in (first + i * (cuts + 1) + j for i in range(cuts) for j in range(cuts)):
                for face in ((a, a + cuts + 1, a + cuts + 2), (a, a + cuts + 2, a + 1)):
                    room.faces.append(("wall", face if side else face[::-1]))
    return room


def write_model(room: Room, folder: Path) -> None:
    def lines() -> Iterator[str]:
        yield from (f"v {x:.6f} {y:.6f} {z:.6f}\n" for x, y, z in room.vertices)
        last = None
        for material, (a, b, c) in room.faces:
            yield ("" if material == last else f"usemtl {material}\n") + f"f {a + 1} {b + 1} {c + 1}\n"
            last = material

    with (folder / "room.obj").open("w") as file:
        file.writelines(lines())


def command_for(room: Room, patchrun: Path, folder: Path, threads: int = 1) -> Command:
    node = {"type": "room", "model": "room.obj", "bands": BANDS, "air": room.air or "none"}
    node |= {key: getattr(room, key) for key in ("materials", "source", "listener", "rays", "order")}
    patch = folder / f"room-{room.rays}.yaml"
    patch.write_text(json.dumps({"nodes": {"click": "impulse", "space": node}, "wires": ["click -> space -> out"]}))
    return [patchrun, patch, "-o", "out.wav", "--threads", threads]


def peer_seconds(room: Room, as_shoebox: bool = False) -> float:
    peer: Any = importlib.import_module("pyroomacoustics")
    numpy: Any = importlib.import_module("numpy")
    peer.constants.set("num_threads", 1)
    options = {"fs": 48000, "max_order": room.order, "air_absorption": bool(room.air), **(room.air or {})}
    if as_shoebox:
        (only,) = room.materials.values()
        material = peer.Material(
            *({"coeffs": only[key], "center_freqs": BANDS} for key in ("absorption", "scattering"))
        )
        made = peer.ShoeBox(numpy.max(room.vertices, axis=0), materials=material, **options)
    else:
        corners = numpy.array(room.vertices)[numpy.array([face for _, face in room.faces])]
        outwards = 1 if numpy.linalg.det(corners).sum() > 0 else -1
        walls = [
            peer.wall_factory(triangle[::outwards].T, **room.materials[name])
            for (name, _), triangle in zip(room.faces, corners, strict=True)
        ]
        made = peer.Room(walls, **options)
    made.set_ray_tracing(n_rays=room.rays)
    made.add_source(room.source)
    made.add_microphone(room.listener)
    start = time.perf_counter()
    made.compute_rir()
    return time.perf_counter() - start


def compare(room: Room, patchrun: Path, folder: Path, rounds: int, as_shoebox: bool = False) -> None:
    write_model(room, folder)
    commands = [command_for(room, patchrun, folder, threads) for threads in (1, 2)]
    table = [[peer_seconds(room, as_shoebox), *(seconds(each, folder) for each in commands)] for _ in range(rounds)]
    times = [min(column) for column in zip(*table, strict=True)]
    name = room.name + (", as the peer's ShoeBox" if as_shoebox else "")
    print_row(name, str(room.rays), str(room.order), *(f"{t:.3f} s" for t in times), f"{times[0] / times[1]:.1f}x")


def compare_sizes(cuts: int, ripple: float, patchrun: Path, folder: Path, rounds: int) -> None:
    """Loading is the time with no rays and no images."""
    coarse = 0.0
    for count in (cuts, 290):
        room = tiled_box(count, ripple)
        write_model(room, folder)
        commands = [command_for(each, patchrun, folder) for each in (room, replace(room, rays=0, order=0))]
        whole, loading = best_times(commands, folder, rounds)
        coarse = coarse or whole - loading
        memory = peak_mebibytes(commands[0], folder)
        print_row(
            room.name,
            f"{loading:.2f} s",
            f"{whole - loading:.2f} s",
            f"{(whole - loading) / coarse:.1f}x",
            f"{memory:.0f} MiB",
        )


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("cases", type=full_path, nargs="*", help="folders with room.obj and case.json")
    arguments.add_argument("--mesh", type=int, metavar="RAYS", help="also compare on a mesh of 3072 triangles")
    arguments.add_argument("--million", action="store_true", help="time meshes of a million triangles, with no peer")
    options = arguments.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        common = (options.patchrun, Path(scratch), options.rounds)
        rooms = [read_case(folder) for folder in options.cases]
        rooms += [replace(tiled_box(16, 0.15), rays=options.mesh, order=1)] if options.mesh else []
        if rooms:
            peer = "pyroomacoustics " + importlib.import_module("pyroomacoustics").__version__
            print_head("Room", "Rays", "Order", peer, "dspatch, 1 thread", "dspatch, 2", "Ratio, 1 thread")
        for room in rooms:
            compare(room, *common)
            if len(room.faces) == 12 and len(room.materials) == 1:
                compare(room, *common, as_shoebox=True)
        if options.million:
            print_head("Mesh", "Loading", "The rest", "Against the coarse mesh", "Peak memory")
            compare_sizes(1, 0, *common)
            compare_sizes(16, 0.15, *common)


if __name__ == "__main__":
    main()
