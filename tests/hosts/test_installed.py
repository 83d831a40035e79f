"""An installed tree, after it has been moved."""

import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from support import BUILD, SOURCE, TONE, Case, blocks_in, sine


class Installed(Case):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory(prefix="dspatch-")
        cls.addClassCleanup(scratch.cleanup)
        staged, cls.tree = Path(scratch.name, "staged"), Path(scratch.name, "moved").resolve()
        subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir", staged], check=True)
        next(staged.rglob("bin/patchrun")).parents[1].rename(cls.tree)
        cls.programs = cls.tree / "bin"
        cls.library = next(cls.tree.rglob("libdspatch.so"))

    def check_host(self, program):
        self.write("tone.yaml", TONE)
        self.assertIn(str(self.tree), self.shell(f"ldd {program}"))
        self.shell(f"{program} tone.yaml > out.f32")
        self.assert_near(np.fromfile(self.folder / "out.f32", np.float32), sine(96000), 1e-7)

    def test_the_library_has_its_soname_and_exports_the_public_names_alone(self):
        self.assertRegex(self.shell(f"readelf -d {self.library}"), r"SONAME.*\[libdspatch\.so\.0\]")
        symbols = self.shell(f"nm -DC --defined-only {self.library}").splitlines()
        kinds = [(line.split()[1], re.sub(r"(\[abi|\(|@).*", "", line.split(" ", 2)[2])) for line in symbols]
        # Which inline members leave a weak symbol is up to the compiler.
        for _, name in kinds:
            self.assertRegex(name, r"^(typeinfo .*)?(dspatch(_|::)|DSPATCH_0)")
        names = {name for kind, name in kinds if kind == "T"}
        self.assertEqual(sorted(names), sorted((SOURCE / "tests/hosts/exports.txt").read_text().splitlines()))
        declared = re.findall(r"\b(dspatch_\w+)\(", (self.tree / "include/dspatch/dspatch.h").read_text())
        self.assertEqual({name for name in names if name.startswith("dspatch_")}, set(declared))

    def test_nothing_in_it_leads_back_to_the_checkout(self):
        self.assertEqual(self.shell(f'grep -rlF -e "$SOURCE/" -e "$BUILD/" {self.tree} -I', status=1), "")
        self.assertNotRegex(self.shell(f"readelf -d {self.library} {self.programs}/*"), "R(UN)?PATH")

    def test_the_tools_and_python_find_its_patch_library_and_its_plugins(self):
        self.shell(f'cp "$BUILD/plugins/examples/fold.so" {self.tree}/lib/dspatch')
        patch = """{duration: 1ms, use: [lib/echo.yaml], nodes: {a: {type: constant, value: 1}, b: fold, c: echo},
                    wires: [a -> b -> c -> out]}"""
        self.assert_near(self.render(patch), np.full(48, np.sin(4)), 1e-15)
        said = self.shell(
            f"""{sys.executable} -Bc 'import dspatch; print(dspatch.render("patch.yaml")[0][0, 0])'""",
            PYTHONPATH=self.tree / "lib/python3/dist-packages",
        )
        self.assertAlmostEqual(float(said), np.sin(4))
        if (BUILD / "plugins/room.so").exists():
            self.assertIn("listener", self.shell("patchc nodes room"))
        if (BUILD / "libdspatch-lv2.so").exists():
            self.shell("patchc export lv2 patch.yaml -o a.lv2 && test -f a.lv2/plugins/fold.so")

    def test_a_host_builds_with_pkg_config(self):
        self.shell(
            f"cc {self.tree}/share/doc/dspatch/hosts/examples/render.c -o host $(pkg-config --cflags --libs dspatch)",
            PKG_CONFIG_PATH=self.library.parent / "pkgconfig",
        )
        self.check_host("./host")

    @unittest.skipUnless(shutil.which("cmake"), "CMake is not installed")
    def test_a_host_builds_with_cmake(self):
        self.write("CMakeLists.txt", blocks_in("installing.md", "cmake")[0])
        self.shell(f'cp "$SOURCE/hosts/examples/render.c" host.c; cmake -GNinja -B b -DCMAKE_PREFIX_PATH={self.tree}')
        self.shell("ninja -C b")
        self.check_host("b/host")

    def test_the_manuals_five_commands_make_a_plugin_that_is_heard(self):
        commands = blocks_in("plugins.md", "sh")[0].splitlines()
        self.assertLessEqual(len(commands), 5)
        self.shell("\n".join(commands).replace("--play", "-o ../wet.f64"))
        self.assertIn("1 passed, 0 failed", self.shell("cat wobble/build/meson-logs/testlog.txt"))

        self.shell("meson install -C wobble/build --quiet")
        self.assertTrue((self.tree / "lib/dspatch/wobble.so").exists())
        dry = self.render((self.folder / "wobble/demo.yaml").read_text().replace('"wobble"', '"wobble", depth: 0'))
        self.assertGreater(np.abs(dry).max(), 0.05)
        dip = np.sin(np.pi * 6 * np.arange(len(dry)) / 48000) ** 2
        self.assert_near(np.fromfile(self.folder / "wet.f64"), dry * (1 - 0.8 * dip), 1e-9)

    @unittest.skipUnless(shutil.which("groff"), "groff is not installed")
    def test_the_man_pages_have_every_option(self):
        for command in ("patchrun", "patchc", "patchc graph", "patchc export lv2"):
            page = self.shell(f"groff -man -ww -Tascii -P-cbou {self.tree}/share/man/man1/{command.split()[0]}.1")
            self.assertNotIn("troff:", page)
            for flag in re.findall(r"^  (?:-\w,)?(-[-\w]+)", self.shell(command + " --help"), re.MULTILINE):
                self.assertIn(flag, page)

    def test_bash_completes_commands_options_and_types(self):
        def completions(line):
            return self.shell(f"""set +euo pipefail
                source {self.tree}/share/bash-completion/completions/{line.split()[0]}
                COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _dspatch; echo "${{COMPREPLY[@]}}" """)

        self.assertEqual(completions("patchc gr"), "graph\n")
        self.assertEqual(completions("patchc export ''"), "lv2\n")
        self.assertEqual(completions("patchc export lv2 a.yaml --ra"), "--range\n")
        self.assertEqual(completions("patchc nodes biq"), "biquad\n")
        self.assertEqual(completions("patchrun a.yaml --dur"), "--duration\n")
        self.assertEqual(completions("patchrun a.yaml --gpu e"), "emulate\n")
        self.assertEqual(completions("patchrun a.yaml -o ''"), "\n")


if __name__ == "__main__":
    unittest.main()
