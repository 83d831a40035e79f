"""Bundles, with lilv's tools as the host. lv2.cpp plays them MIDI."""

import json
import re
import unittest
import wave

import numpy as np
from support import Case

NOISE = np.random.default_rng(2).integers(-8000, 8000, 4000, dtype=np.int16)


class Bundles(Case):
    def lilv(self, command):
        return self.shell(command, LV2_PATH=self.folder / "lv2")

    def write_sound(self, name, samples):
        with wave.open(str(self.folder / name), "wb") as file:
            file.setparams((1, 2, 44100, 0, "NONE", ""))
            file.writeframes(np.array(samples, np.int16).tobytes())

    def apply(self, arguments):
        self.write_sound("in.wav", NOISE)
        self.lilv(f"lv2apply -i in.wav -o out.wav {arguments}")
        with wave.open(str(self.folder / "out.wav")) as file:
            return np.frombuffer(file.readframes(len(NOISE)), np.int16)

    def test_an_instrument_shows_its_params_and_midi(self):
        self.shell('patchc export lv2 "$SOURCE/patches/keys.yaml" -o lv2/keys.lv2 --range ring=1s,20s')
        self.assertEqual(self.lilv("lv2ls"), "urn:dspatch:keys\n")
        info = self.lilv("lv2info urn:dspatch:keys")
        self.assertEqual(
            re.findall(r"Symbol: +(\S+)", info), ["out_1", "out_2", "thickness", "ring", "midi", "latency"]
        )
        self.assertRegex(info, r"ring\s+Minimum: +1\.0+\s+Maximum: +20\.0+\s+Default: +9\.0+")
        self.assertRegex(info, "Has latency: +yes")

    def test_a_bundle_holds_its_files_and_plugins_and_obeys_its_controls(self):
        self.write(
            "work/parts/wet.yaml",
            "circuits: {wet: {nodes: {a: {type: convolve, file: taps.wav}}, wires: [in -> a -> out]}}",
        )
        self.write_sound("work/parts/taps.wav", [16384, 0, 8192])
        self.write("work/songs/bend.yaml", """
            use: [../parts/wet.yaml, lib/echo.yaml]
            params: {drive: 1}
            nodes: {a: wet, b: {type: fold, drive: $drive}, c: echo}
            wires: [in -> a -> b -> c -> out]""")  # fmt: skip
        self.shell("""cp "$BUILD/plugins/examples/fold.so" work
            DSPATCH_PLUGIN_PATH=work patchc export lv2 "$PWD/work/songs/bend.yaml" -o first/bend.lv2 --uri urn:test:a
            rm -r work
            mv first lv2""")
        wanted = np.sin(3 * np.convolve(NOISE / 32768, [0.5, 0, 0.25])[: len(NOISE)])
        self.assert_near(self.apply("-c drive 3 urn:test:a") / 32768, wanted, 2 / 32768)

    def test_two_bundles_keep_their_own_patches_whatever_their_names(self):
        names = {"half": 0.5, 'a "b" <é>\\': 0.25}
        for name, gain in names.items():
            self.write("patch.yaml", json.dumps({"params": {"é": gain}, "nodes": {"a": {"type": "gain", "gain": "$é"}},
                                                 "wires": ["in -> a -> out"]}))  # fmt: skip
            self.shell('patchc export lv2 patch.yaml -o "lv2/$NAME.lv2"', NAME=name)
        self.assertEqual(sorted(self.lilv("lv2ls -n").splitlines()), sorted(names))
        for uri, gain in zip(self.lilv("lv2ls").split(), (0.25, 0.5), strict=True):
            self.assert_near(self.apply(uri), gain * NOISE, 1)

    def test_a_refused_export_leaves_what_was_there(self):
        self.write("lv2/other.lv2/manifest.ttl", "kept")
        self.write(
            "patch.yaml", "{params: {level: 0.5}, nodes: {a: {type: gain, gain: $level}}, wires: [in -> a -> out]}"
        )
        self.shell("for again in 1 2; do patchc export lv2 patch.yaml -o lv2/mine.lv2; done")
        before = self.shell("find lv2 -type f -exec cksum {} +")
        for options, cause in (
            ("-o lv2/other.lv2", "patchc did not write it"),
            ("-o lv2/mine", "must end in .lv2"),
            ("-o lv2/mine.lv2 --uri 'a> <b:'", "no URI"),
            ("-o lv2/mine.lv2 --range levl=0,1", 'did you mean "level"'),
            ("-o lv2/mine.lv2 --range level=1,2", "hold its value"),
        ):
            self.assertIn(cause, self.shell(f"patchc export lv2 patch.yaml {options}", status=2))
        self.assertEqual(self.shell("find lv2 -type f -exec cksum {} +"), before)


if __name__ == "__main__":
    unittest.main()
