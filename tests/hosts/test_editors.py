"""patchc's drawings and its schema."""

import json
import unittest
from xml.etree import ElementTree

import jsonschema
import yaml
from support import EXAMPLES, SOURCE, TONE, Case, blocks_in

PATCHES = sorted([*SOURCE.glob("patches/**/*.yaml"), *SOURCE.glob("plugins/examples/*.yaml")])
SVG = "{http://www.w3.org/2000/svg}"
HOSTILE = ['a"] x [label="b', "<script>&amp;</b>", "\\N\\", "}{ <br/> ]]> é", "\x01\x7f\n'"]

# A plugin's help can be any bytes.
HELPFUL = r"""
#include <dspatch/descriptor.h>
static void* create(dspatch_setup* setup) { return setup; }
static void nothing(void* self) {}
static void process(void* self, const dspatch_tick* tick, void* const* ports) {}
static const dspatch_descriptor type = {.abi = DSPATCH_ABI, .size = sizeof type, .name = "odd",
    .help = "\"}, \\ \n\xff</script>", .create = create, .destroy = nothing, .reset = nothing, .process = process};
const dspatch_descriptor* dspatch_plugin(size_t index) { return index == 0 ? &type : NULL; }
"""


class Drawings(Case):
    def read_by_graphviz(self, patch):
        """Its boxes with their nodes, and its wires, all by name."""
        self.write("patch.yaml", patch)
        graph = json.loads(self.shell("patchc graph patch.yaml | dot -Tdot_json"))
        names = [next(ElementTree.fromstring(f"<a>{each['label']}</a>").itertext()) for each in graph["objects"]]
        boxes = {
            name: {names[i] for i in each["nodes"]} for name, each in zip(names, graph["objects"]) if "nodes" in each
        }
        return boxes, {(names[each["tail"]], names[each["head"]], each["class"]) for each in graph["edges"]}

    def test_circuits_are_boxes_and_wires_have_their_types(self):
        boxes, wires = self.read_by_graphviz("""
            circuits:
              inner: {nodes: {amp: gain}, wires: [in -> amp -> out]}
              outer: {nodes: {deep: inner, tap: {type: send, bus: wet}}, wires: [in -> deep -> tap]}
            nodes:
              beat: metro
              sheet: {type: plate, size: [0.2, 0.1]}
              mallet: {type: strike, body: sheet}
              mic: {type: pickup, body: sheet}
              box: outer
              back: {type: receive, bus: wet}
              first: tick_delay
              second: tick_delay
            wires: [beat -> mallet, mic -> box, back -> out, first -> second]""")
        self.assertEqual(boxes, {"box": {"amp", "tap"}, "deep": {"amp"}})
        wanted = """beat mallet event, mallet sheet body, sheet mic body, mic amp audio, amp tap audio,
                    tap back bus, back out.1 audio, first second value"""
        self.assertEqual(wires, {tuple(wire.split()) for wire in wanted.split(",")})

    def test_a_voice_is_drawn_once(self):
        boxes, wires = self.read_by_graphviz("""
            circuits: {note: {nodes: {tone: sine}, wires: [tone -> out]}}
            nodes: {pad: {type: voices, circuit: note, max: 32}, amp: gain}
            wires: [pad -> amp]""")
        self.assertEqual(boxes, {"pad": {"tone", "out.1"}})
        self.assertEqual(wires, {("tone", "out.1", "audio"), ("out.1", "amp", "audio")})

    def test_every_shipped_piece_is_drawn_with_all_its_nodes(self):
        for file in PATCHES:
            said = self.shell('patchc graph "$PATCH" -o a.svg', PATCH=file, DSPATCH_PLUGIN_PATH=EXAMPLES)
            self.assertEqual(said, "", file)
            shown = {text.text for text in ElementTree.parse(self.folder / "a.svg").iter(SVG + "text")}
            self.assertLessEqual(set(yaml.safe_load(file.read_text()).get("nodes", ())), shown, file)

    def test_hostile_text_stays_text(self):
        self.write("tone.yaml", TONE)
        self.shell("patchrun tone.yaml -o tone.wav")
        for text in HOSTILE:
            with self.subTest(text):
                nodes = {
                    "graph": {"type": "file_in", "file": text.replace("/", "")},
                    "é": {"type": "send", "bus": text},
                }
                self.write("patch.yaml", json.dumps({"nodes": nodes, "wires": ["graph -> é"]}))
                (self.folder / text.replace("/", "")).write_bytes((self.folder / "tone.wav").read_bytes())
                self.assertIn(
                    "nothing receives the bus",
                    self.shell("patchc graph patch.yaml -o a.svg && patchc check patch.yaml"),
                )
                picture = ElementTree.parse(self.folder / "a.svg")
                self.assertEqual(len(picture.findall(f".//{SVG}g[@class='node']")), 2)
                self.assertFalse(picture.findall(f".//{SVG}script"))
                if text.isprintable():
                    self.assertIn("bus: " + text, [each.text.strip() for each in picture.iter(SVG + "text")])

                self.write("patch.yaml", json.dumps({"nodes": {text: "sine"}}))
                self.assertIn("patch.yaml:1:", self.shell("patchc graph patch.yaml", status=2))

    def test_without_graphviz_there_is_dot_and_advice(self):
        self.write("patch.yaml", "nodes: {tone: sine}")
        self.assertIn("install Graphviz", self.shell('PATH=/none "$BUILD/patchc" graph patch.yaml -o a.svg', status=1))
        self.assertIn(".svg", self.shell("patchc graph patch.yaml -o a.jpg", status=2))
        self.assertEqual(
            self.shell('PATH=/none "$BUILD/patchc" graph patch.yaml -o a.dot; ls -A'), "a.dot\npatch.yaml\n"
        )


class Schema(Case):
    def validator(self, options=""):
        schema = json.loads(self.shell(f"patchc schema {options}", DSPATCH_PLUGIN_PATH=EXAMPLES))
        jsonschema.Draft7Validator.check_schema(schema)
        return jsonschema.Draft7Validator(schema)

    def test_every_shipped_patch_and_every_one_in_the_manual_validates(self):
        texts = [file.read_text() for file in [*PATCHES, *SOURCE.glob("tests/*/specimen.yaml")]]
        for page in SOURCE.glob("docs/*.md"):
            texts += [text for text in blocks_in(page.name, "yaml") if text.startswith("format: 1")]
        self.assertGreater(len(texts), 30)
        validator = self.validator()
        for text in texts:
            self.assertEqual([error.message for error in validator.iter_errors(yaml.safe_load(text))], [], text)

    def test_it_refuses_what_the_engine_refuses(self):
        validator = self.validator()
        for text in (
            "node: {}",
            "format: 99",
            "plugins: [../evil]",
            "wires: [a]",
            "nodes: {out: sine}",
            "nodes: {a: {freq: 1}}",
            "nodes: {a: {type: sine, frq: 1}}",
            "nodes: {a: {type: sine, freq: [1, 2]}}",
            "nodes: {a: {type: biquad, mode: loud}}",
            "nodes: {a: {type: plate, size: [1, 2, 3, 4]}}",
            "nodes: {a: {type: strike}}",
            "nodes: {a: {type: fold, drive: 101}}",
            "{circuits: {c: {nodes: {a: {type: meter, interval: -1}}}}, nodes: {b: c}}",
            "{nodes: {a: sine}, score: [{to: a, freq: 1, ramp: -1}]}",
        ):
            self.assertFalse(validator.is_valid(yaml.safe_load(text)), text)
            self.write("patch.yaml", text)
            self.shell("patchc check patch.yaml", status=2, DSPATCH_PLUGIN_PATH=EXAMPLES)

    def test_a_plugins_help_stays_text(self):
        self.write("odd.c", HELPFUL)
        self.shell('cc -shared -fPIC -I"$SOURCE/include" odd.c -o odd.so')
        types = self.validator("--plugin odd.so").schema["definitions"]["type"]["anyOf"]
        self.assertIn({"const": "odd", "description": '"}, \\ \n\ufffd</script>'}, types)


if __name__ == "__main__":
    unittest.main()
