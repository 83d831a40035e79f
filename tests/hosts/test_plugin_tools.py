"""How plugins are found, refused and checked."""

import re
import unittest

import numpy as np
from support import BUILD, EXAMPLES, Case

FOLDED = "{duration: 1ms, nodes: {a: {type: constant, value: 0.25}, b: fold}, wires: [a -> b -> out]}"

# With no help from the C++ headers.
IN_C = """
#include <dspatch/descriptor.h>
static const dspatch_entry entries[] = {
    {.kind = DSPATCH_AUDIO_OUT, .name = "out", .help = "", .unit = "", .text = ""}};
static int state;
static void* create(dspatch_setup* setup) { return &state; }
static void nothing(void* self) {}
static void process(void* self, const dspatch_tick* tick, void* const* ports) {
    dspatch_signal* out = ports[0];
    out->samples[0] = 7;
    out->step = 0;
}
static const dspatch_descriptor type = {.abi = ABI, .size = SIZE, .name = NAME, .help = "Gives 7.",
    .entries = entries, .entry_count = 1, .create = create, .destroy = nothing, .reset = nothing, .process = process};
const dspatch_descriptor* dspatch_plugin(size_t index) { return index == 0 ? &type : NULL; }
"""


class Loading(Case):
    def compile(self, name="seven", abi="DSPATCH_ABI", size="sizeof type", source=IN_C):
        self.write("plugin.c", f'#define NAME "{name}"\n#define ABI {abi}\n#define SIZE {size}\n{source}')
        self.shell('cc -shared -fPIC -I"$SOURCE/include" plugin.c -o seven.so')

    def refusal(self, plugin):
        self.write("patch.yaml", FOLDED)
        said = self.shell(f"patchrun patch.yaml --plugin {plugin}", status=2)
        self.assertEqual(self.shell(f"patchc test-plugin {plugin}", status=2), said)
        self.assertTrue(said.startswith(plugin + ": "), said)
        return said

    def test_a_plugin_is_found_by_flag_or_by_path_and_never_in_the_working_folder(self):
        wanted = np.full(48, np.sin(1))
        self.assert_near(self.render(FOLDED, '--plugin "$BUILD/plugins/examples/fold.so"'), wanted, 1e-15)
        self.assert_near(self.render(FOLDED, DSPATCH_PLUGIN_PATH=f"/no/such/folder:{EXAMPLES}"), wanted, 1e-15)
        self.shell('cp "$BUILD/plugins/examples/fold.so" .')
        self.assertIn('"fold"', self.shell("patchrun patch.yaml", status=2, DSPATCH_PLUGIN_PATH=":"))

    def test_a_patch_cannot_give_a_path_to_code(self):
        self.compile(
            source=IN_C + '#include <stdio.h>\n__attribute__((constructor)) void mark() { fopen("ran", "w"); }'
        )
        (self.folder / "empty").mkdir()
        for name in ("../seven", "./seven.so", self.folder / "seven"):
            for patch in (f'plugins: ["{name}"]', f'nodes: {{a: "{name}"}}'):
                self.write("patch.yaml", patch)
                for command in ("patchrun", "patchc check", "patchc graph", "patchc export lv2 -o a.lv2"):
                    said = self.shell(f"{command} patch.yaml", status=2, DSPATCH_PLUGIN_PATH=self.folder / "empty")
                    self.assertTrue(said.startswith("patch.yaml:1:"), said)
        self.assertFalse((self.folder / "ran").exists())
        self.shell("patchc nodes --plugin seven.so && test -e ran")

    def test_a_plugin_in_c_loads_and_so_does_one_of_the_first_version(self):
        for abi, size in (("DSPATCH_ABI", "sizeof type"), (1, "offsetof(dspatch_descriptor, act_together)")):
            self.compile(abi=abi, size=size)
            sound = self.render("{duration: 1ms, nodes: {a: seven}, wires: [a -> out]}", "--plugin seven.so")
            self.assert_near(sound, np.full(48, 7))

    def test_what_is_no_plugin_is_refused_with_its_cause(self):
        self.write("text.so", "not a library")
        self.shell('mkdir folder.so; mkfifo pipe.so; head -c 5000 "$BUILD/plugins/examples/fold.so" > short.so')
        self.assertIn("no such file", self.refusal("absent.so"))
        self.assertIn("no shared library", self.refusal("text.so"))
        self.assertIn("not a file", self.refusal("folder.so"))
        self.assertIn("not a file", self.refusal("pipe.so"))
        self.assertIn("cut short", self.refusal("short.so"))
        self.compile(source="int other;")
        self.assertIn("lacks DSPATCH_PLUGIN", self.refusal("seven.so"))
        self.compile(source="int absent(void); int call(void) { return absent(); }")
        self.assertIn("undefined symbol: absent", self.refusal("seven.so"))
        self.compile(abi=99)
        self.assertIn("built for version 99", self.refusal("seven.so"))
        self.compile(name="gain")
        self.assertIn('already a node type "gain"', self.refusal("seven.so"))

    def test_a_throw_while_preparing_is_placed_at_its_node(self):
        self.write("patch.yaml", "nodes:\n  a: thrower")
        said = self.shell('patchrun patch.yaml --plugin "$BUILD/tests/hosts/faulty.so"', status=2)
        self.assertIn('patch.yaml:2:3: thrower "a": it threw an exception', said)


class Checking(Case):
    def failures(self, name):
        said = self.shell(
            f'ulimit -c 0; patchc test-plugin "$PLUGIN" {name}', 1, PLUGIN=BUILD / "tests/hosts/faulty.so"
        )
        self.assertIn("0 passed, 1 failed", said)
        return dict(re.findall(r"^  (.*?) +FAILED(.*)", said, re.MULTILINE))

    def test_each_fault_fails_its_own_check_and_no_other(self):
        for name, check, cause in (
            ("hoarder", "allocation", "allocates"),
            ("locker", "allocation", "takes a lock"),
            ("stepper", "block size", 'with "amount" moving'),
            ("lingerer", "reset", "after a reset"),
            ("divider", "NaN", 'with "amount" at 0'),
            ("thrower", "prepare", "threw"),
        ):
            with self.subTest(name):
                failures = self.failures(name)
                self.assertEqual(list(failures), [check])
                self.assertIn(cause, failures[check])

    def test_static_state_and_a_crash_are_named(self):
        self.assertIn("two runs differ", self.failures("sharer")["block size"])
        self.assertIn("it crashes", self.failures("crasher")["NaN"])

    def test_a_wrong_type_or_setting_is_bad_input(self):
        command = 'patchc test-plugin "$BUILD/plugins/examples/fold.so" '
        self.assertIn('did you mean "fold"', self.shell(command + "fols", status=2))
        self.assertIn('did you mean "drive"', self.shell(command + "--set driv=1", status=2))

    def test_a_new_project_needs_a_free_name_and_replaces_nothing(self):
        self.write("mine/work.txt", "kept")
        for name, cause in (("2fast", "cannot name"), ("gain", "already"), ("test", "Meson"), ("mine", "exists")):
            self.assertIn(cause, self.shell(f"patchc new plugin {name}", status=2))
        self.assertEqual(self.shell("find . -mindepth 1 | sort"), "./mine\n./mine/work.txt\n")


if __name__ == "__main__":
    unittest.main()
