#!/usr/bin/env python3
"""Times large bodies on a CUDA device against the CPU with all of its cores. It is skipped without a device."""

import json
import tempfile
from pathlib import Path

from timing import best_times, parser, print_head, print_row, run

BODIES = {
    "plate": ("{type: plate, size: [6, 4], thickness: 1mm}", 2),
    "modal plate": ("{type: modal_plate, size: [0.9, 0.7], thickness: 0.8mm}", 1),
    "air box": ("{type: airbox, size: [3, 2.5, 2], absorption: 0.1}", 0.1),
}
PATCH = """format: 1
duration: {seconds}
nodes: {{it: {body}, hit: {{type: strike, body: it}}, mic: {{type: pickup, body: it}}}}
wires: [mic -> out]
score: [{{to: hit}}]
"""


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--duration", help="in place of each patch's own")
    options = arguments.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        render = [options.patchrun, "patch.yaml", "-o", "sound.wav"]
        for index, (name, (body, seconds)) in enumerate(BODIES.items()):
            (folder / "patch.yaml").write_text(PATCH.format(body=body, seconds=options.duration or seconds))
            run([*render, "--duration", "1ms", "--stats", "stats.json"], folder)
            if json.loads((folder / "stats.json").read_text())["gpu_nodes"] == 0:
                print(f"skipped: the {name} was not placed on a GPU; patchc plan says why")
                return
            if index == 0:
                print_head("Body", "CPU", "GPU", "Ratio")
            cpu, gpu = best_times([[*render, "--gpu", "off"], render], folder, options.rounds)
            print_row(name, f"{cpu:.2f} s", f"{gpu:.2f} s", f"{cpu / gpu:.1f}x")


if __name__ == "__main__":
    main()
