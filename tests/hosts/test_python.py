"""The Python package."""

import os
import re
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from support import BUILD, EXAMPLES, SOURCE, TONE, Case, blocks_in, sine

os.environ["DSPATCH_LIBRARY"] = str(BUILD / "libdspatch.so.0")
os.environ["PYTHONPATH"] = str(SOURCE / "hosts/python")
sys.path.insert(0, os.environ["PYTHONPATH"])
import dspatch


class Package(Case):
    def python(self, program, status=0):
        self.write("program.py", program)
        return self.shell(
            '"$PYTHON" -B program.py', status, PYTHON=sys.executable, DSPATCH_LIBRARY=BUILD / "libdspatch.so"
        )

    def test_a_piece_has_its_params_rate_and_length(self):
        for freq in (250, "0.25kHz", np.float32(250), np.int64(250)):
            sound, rate = dspatch.render(text=TONE, params={"freq": freq}, rate=8000)
            self.assertEqual(rate, 8000)
            self.assert_near(sound, sine(800, 250, 8000)[:, None], 1e-9)

    def test_a_piece_is_what_patchrun_writes_normalized_or_rung_out(self):
        for ending in ("duration: 0.2\nnormalize: -1dB", ""):
            file = self.write("plate.yaml", "nodes: {a: {type: plate, size: [0.2, 0.1], t60: [0.3, 0.2]}, "
                              "b: {type: strike, body: a}, c: {type: pickup, body: a}}\n"
                              f"wires: [c -> out.2]\nscore: [{{to: b}}]\n{ending}")  # fmt: skip
            self.assert_near(dspatch.render(file)[0], self.render(file).reshape(-1, 2), 1e-15)

    def test_inputs_edits_and_meters(self):
        engine = dspatch.Engine(text="{nodes: {amp: gain, level: meter}, wires: [in.2 -> amp -> out, amp -> level]}")
        noise = np.random.default_rng(1).uniform(-1, 1, (40000, 2))
        engine.edit().at(20000).set("amp", {"gain": 2}).commit()
        wanted = np.concatenate([noise[:20000, 1], 2 * noise[20000:, 1], np.zeros(5)])
        self.assert_near(engine.render(40005, noise), wanted[:, None])
        self.assertEqual(engine.now, 40005)
        last = wanted[36000:38400]
        self.assert_near(engine.inspect("level", "level"), [np.abs(last).max(), np.sqrt(np.mean(last**2))], 1e-12)

        edit = engine.edit().unwire("amp -> out").remove("level").add("click", "impulse", {"autoplay": False})
        edit.wire("click -> out").at(engine.now + 1).send("click", {"amp": 3}).commit()
        self.assert_near(engine.render(3), [[0], [3], [0]])
        self.assertEqual(engine.render(0).shape, (0, 1))

    def test_engines_at_different_rates_run_on_threads(self):
        def play(rate):
            return dspatch.Engine(text=TONE, rate=rate).render(100000)[:, 0]

        rates = (22050, 44100, 96000)
        with ThreadPoolExecutor() as pool:
            for rate, sound in zip(rates, pool.map(play, rates)):
                self.assert_near(sound, sine(100000, rate=rate), 1e-9)

    def test_plugins_and_the_patch_library_are_found(self):
        patch = "{use: [lib/echo.yaml], nodes: {a: {type: constant, value: 1}, b: fold, c: echo}, wires: [a -> b -> c -> out]}"
        self.assert_near(dspatch.Engine(text=patch, plugins=[EXAMPLES / "fold.so"]).render(1), [[np.sin(4)]], 1e-15)

    def test_faults_are_exceptions_and_the_engine_outlives_them(self):
        with self.assertRaisesRegex(dspatch.PatchError, r'patch:1:12: .*did you mean "sine"'):
            dspatch.Engine(text="nodes: {a: sin}")
        for value in (np.nan, "2mm", [1, 2], "\U0001f3b5\n\"'"):
            with self.assertRaises(dspatch.PatchError):
                dspatch.Engine(text=TONE, params={"freq": value})
        with self.assertRaisesRegex(dspatch.PatchError, "nothing is wired"):
            dspatch.render(text="{}")
        with self.assertRaisesRegex(dspatch.PatchError, '"a"'):
            dspatch.Engine(text="{nodes: {a: {type: divider, amount: 0}}, wires: [in -> a -> out]}",
                           plugins=[BUILD / "tests/hosts/faulty.so"]).render(10)  # fmt: skip
        self.assertRaises(TypeError, dspatch.Engine)
        self.assertRaises(TypeError, dspatch.Engine, text=TONE, plugins="fold.so")

        engine = dspatch.Engine(text=TONE)
        self.assertRaises(dspatch.PatchError, engine.edit().set("", {"freq": 5}).wire("tone -> absent").commit)
        self.assertRaises(TypeError, engine.edit().at, 0.5)
        self.assertRaises(ValueError, engine.render, -1)
        self.assertRaises(ValueError, engine.render, 1, [0, 0])
        self.assert_near(engine.render(48)[:, 0], sine(48), 1e-9)
        engine.close()
        self.assertRaisesRegex(ValueError, "closed", engine.render, 1)

    def test_a_sound_that_never_ends_is_cut_with_a_warning(self):
        with self.assertWarnsRegex(dspatch.PatchWarning, "does not die away") as caught:
            dspatch.render(text=TONE.replace(", duration: 0.1", ""), rate=4000)
        self.assertEqual(caught.filename, __file__)

    def test_ctrl_c_stops_a_long_render(self):
        endless = (
            "{duration: 1e6, nodes: {a: {type: plate, size: [1, 1], t60: [1e3, 1e3]}, b: {type: strike, body: a}, "
            "c: {type: pickup, body: a}}, wires: [c -> out], score: [{to: b}]}"
        )
        program = f"""
import dspatch, signal
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.2)
try:
    dspatch.render(text={endless!r})
except KeyboardInterrupt:
    print("stopped")
"""
        self.assertEqual(self.python(program), "stopped\n")

    def test_the_manuals_program_runs(self):
        self.shell('cp "$SOURCE/patches/gong.yaml" .')
        said = self.python(blocks_in("embedding.md", "python")[0] + "print(sound.shape, rate, abs(more).max() > 0.01)")
        self.assertEqual(said, "(384000, 2) 48000.0 True\n")

    def test_its_version_is_the_librarys(self):
        declared = re.search(r'^version = "(.*)"', (SOURCE / "hosts/python/pyproject.toml").read_text(), re.MULTILINE)
        self.assertEqual(declared[1], dspatch.__version__)


if __name__ == "__main__":
    unittest.main()
