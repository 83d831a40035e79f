"""A scratch folder for each test, and the programs as a user runs them."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

import numpy as np

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BUILD_ROOT", SOURCE / "build")).resolve()
EXAMPLES = BUILD / "plugins/examples"
TONE = "{params: {freq: 1kHz}, nodes: {tone: {type: sine, freq: $freq}}, wires: [tone -> out], duration: 0.1}"


def sine(frames, freq=1000, rate=48000):
    return np.sin(2 * np.pi * freq * np.arange(frames) / rate)


def blocks_in(page, language):
    """The fenced blocks of one language in a page of the manual."""
    return re.findall(rf"^```{language}\n(.*?)^```", (SOURCE / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


class Case(unittest.TestCase):
    programs = BUILD

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="dspatch-")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name).resolve()

    def write(self, name, text):
        file = self.folder / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    def shell(self, command, status=0, **variables):
        """Both streams of a command that must end with that status. It knows $SOURCE and $BUILD."""
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(("DSPATCH_", "LD_"))}
        known = {"PATH": f"{self.programs}:{os.environ['PATH']}", "SOURCE": SOURCE, "BUILD": BUILD}
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", command],
            cwd=self.folder,
            check=False,
            env=inherited | known | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
        self.assertEqual(done.returncode, status, f"{command}\n{done.stdout}")
        return done.stdout

    def render(self, patch, options="", **variables):
        """The samples of a patch's file, or of its text, with the channels interleaved."""
        file = patch if isinstance(patch, Path) else self.write("patch.yaml", patch)
        self.shell(f'patchrun "$PATCH" -o out.f64 {options}', PATCH=file, **variables)
        return np.fromfile(self.folder / "out.f64")

    def assert_near(self, got, wanted, tolerance=0):
        self.assertEqual(np.shape(got), np.shape(wanted))
        self.assertLessEqual(np.abs(got - np.asarray(wanted)).max(), tolerance)
