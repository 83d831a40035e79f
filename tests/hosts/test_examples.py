"""The example hosts and plugins, and those of the manual."""

import re
import shutil
import unittest

import numpy as np
from support import EXAMPLES, SOURCE, TONE, Case, blocks_in, sine


class Hosts(Case):
    def test_the_c_host_writes_two_seconds_or_says_why_not(self):
        self.write("tone.yaml", TONE)
        self.shell('"$BUILD/hosts/render" tone.yaml > out.f32')
        self.assert_near(np.fromfile(self.folder / "out.f32", np.float32), sine(96000), 1e-7)
        self.assertIn("absent.yaml: ", self.shell('"$BUILD/hosts/render" absent.yaml', status=2))

    def test_the_poll_loop_reads_a_filters_response_and_outlives_a_bad_line(self):
        said = self.shell("""printf '1kHz\\n2mm\\n4kHz\\n' | "$BUILD/hosts/poll_loop" """)
        # With a Q of 1/2 the filter is two like poles, at a frequency that the bilinear transform warps.
        ratios = np.tan(np.pi * np.array([1000, 4000]) / 48000) / np.tan(np.pi * 1000 / 48000)
        self.assert_near(np.array(re.findall(r"RMS (\S+)", said), float), np.sqrt(0.5) / (1 + ratios**2), 1e-5)
        self.assertIn('"freq"', said)

    def test_the_pipeline_counts_words(self):
        said = self.shell("""printf 'one two\\n\\nthree  four five\\n' | "$BUILD/hosts/pipeline" """)
        self.assertEqual(said, "2\tone two\n2\t\n5\tthree  four five\n")

    def test_the_manuals_hosts_are_under_20_lines_and_render(self):
        self.write("gong.yaml", TONE.replace("freq: 1kHz", "freq: 1kHz, thickness: 1mm"))
        for language, compiler in (("c", "cc -std=c99"), ("cpp", "c++ -std=c++20")):
            source = blocks_in("embedding.md", language)[0]
            self.assertLess(len(source.splitlines()), 20)
            self.write(f"host.{language}", source)
            self.shell(
                f"{compiler} -Wall -Werror host.{language} -o host $(pkg-config --cflags --libs dspatch)\n"
                "./host > out.f32",
                PKG_CONFIG_PATH=self.programs / "packaging",
            )
            self.assert_near(np.fromfile(self.folder / "out.f32", np.float32), sine(96000), 1e-7)


class Plugins(Case):
    def render(self, patch, options="", folder=EXAMPLES):
        return super().render(patch, options, DSPATCH_PLUGIN_PATH=folder)

    def test_the_effect_is_its_formula_in_under_40_lines(self):
        patch = "{duration: 0.1, nodes: {a: {type: sine, freq: 1kHz}, b: fold}, wires: [a -> b -> out]}"
        self.assert_near(self.render(patch), np.sin(4 * sine(4800)), 1e-9)
        self.assertLess(len((SOURCE / "plugins/examples/fold.cpp").read_text().splitlines()), 40)

    def test_the_deferred_node_closes_a_loop_on_the_exact_sample(self):
        patch = """
            rate: 1000
            duration: 16ms
            nodes: {click: impulse, sum: mix, line: {type: bucket, time: 5ms, smear: 0}, half: {type: gain, gain: 0.5}}
            wires: [click -> sum -> out, sum -> line -> half -> sum]"""
        wanted = np.zeros(16)
        wanted[::5] = [1, 0.5, 0.25, 0.125]
        for block in (1, 3, 64):
            self.assert_near(self.render(patch, f"--block {block}"), wanted)

    def test_the_body_rings_as_a_cantilever_and_a_stiff_spring_props_it(self):
        def lowest_partials(spring):
            sound = self.render(f"""
                duration: 2s
                nodes:
                  bar: {{type: tine, freq: 50}}
                  hit: {{type: strike, body: bar, at: 0.4, length: 0.2ms}}
                  prop: {{type: spring, bodies: bar, at: 1, stiffness: {spring}}}
                  mic: {{type: pickup, body: bar, at: 0.6}}
                wires: [mic -> out]
                score: [{{to: hit}}]""")
            level = np.abs(np.fft.rfft(sound * np.blackman(len(sound)), 10 * 48000))
            is_peak = (level[1:-1] > level[:-2]) & (level[1:-1] > level[2:]) & (level[1:-1] > 0.01 * level.max())
            return (np.flatnonzero(is_peak)[:2] + 1) / 10

        # The tabulated (beta L)^2 of a bar that is clamped and free, and of one that is clamped and pinned.
        self.assert_near(lowest_partials(0), 50 * np.array([3.516, 22.034]) / 3.516, 0.1)
        self.assert_near(lowest_partials(1e9) / (50 * np.array([15.418, 49.965]) / 3.516), np.ones(2), 0.01)

    def test_each_passes_test_plugin(self):
        for name in ("bucket", "fold", "tine"):
            said = self.shell(f'patchc test-plugin "$BUILD/plugins/examples/{name}.so"')
            self.assertEqual(said.count(" ok"), 5, said)
            self.assertNotIn("no sound", said)

    def test_the_manuals_node_adds(self):
        self.write("offset.cpp", blocks_in("plugins.md", "cpp")[0])
        self.shell('c++ -std=c++20 -Wall -Werror -shared -fPIC -I"$SOURCE/include" offset.cpp -o offset.so')
        patch = "{duration: 1ms, nodes: {a: {type: constant, value: 2}, b: offset}, wires: [a -> b -> out]}"
        self.assert_near(self.render(patch, folder=self.folder), np.full(48, 3))

    @unittest.skipUnless(shutil.which("clang++"), "Clang is not installed")
    def test_those_that_clang_builds_sound_the_same(self):
        self.shell("""for name in bucket fold tine; do
            clang++ -std=c++20 -ffp-contract=off -Wall -Wextra -Werror -shared -fPIC -I"$SOURCE/include" \\
                "$SOURCE/plugins/examples/$name.cpp" -o $name.so; done""")
        piece = SOURCE / "plugins/examples/kalimba.yaml"
        wanted = self.render(piece)
        self.assertTrue(0.05 < np.abs(wanted).max() < 1)
        self.assert_near(self.render(piece, folder=self.folder), wanted, 1e-9)
        self.write("high.yaml", "nodes: {bar: {type: tine, freq: 5kHz}}\nrate: 8000")
        said = self.shell("patchc check high.yaml --plugin tine.so", status=2)
        self.assertRegex(said, r"high.yaml:1:\d+: .*below half the rate")


if __name__ == "__main__":
    unittest.main()
