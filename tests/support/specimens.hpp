// Patches that between them keep every built-in node type busy, each with a channel of its own.
#pragma once

#include "files.hpp"

#include <fstream>
#include <random>

namespace rig {

/// Parameters move by ramp and by wire, inputs fall silent and return, and events land between blocks.
inline std::string everyNodePatch(const Scratch& scratch) {
    std::mt19937 random(5);
    Samples response(9000);
    for (double& tap : response)
        tap = std::uniform_real_distribution(-0.02, 0.02)(random);
    scratch.writeSound("response.wav", {response, Samples(response.rbegin(), response.rend())});
    std::string text = fmt::format(R"(
circuits:
  note:
    params: {{freq: 200, side: 0.14}}
    nodes:
      tone: {{type: saw, freq: $freq}}
      level: {{type: adsr, release: 3ms}}
      tile: {{type: plate, size: [$side, 0.12]}}
      tap: {{type: strike, body: tile}}
      mic: {{type: pickup, body: tile}}
      wet: {{type: send, bus: wet}}
    wires: [level -> tone.amp -> out, mic -> wet]
  fast: {{nodes: {{bend: waveshaper}}, wires: [in -> bend -> out]}}
nodes:
  burst: {{type: envelope, times: [0, 10ms, 20ms, 150ms, 150.1ms, 170ms], levels: [0, 1, 0, 0, 1, 0]}}
  x: noise
  lfo: {{type: sine, freq: 31}}
  sweep: {{type: expr, formula: '900 + 700 * tanh(2 * x) + 20 * cos(40 * t) + min(n, 3)'}}
  level: constant
  click: impulse
  clock: {{type: metro, freq: 77}}
  edge: trigger
  knob: {{type: control, glide: 1ms, value: 1}}
  gate: {{type: adsr, attack: 2ms, release: 4ms}}
  fm: sine
  ramp: saw
  pulse: square
  corner: triangle
  table: {{type: wavetable, harmonics: [1, 0.5, 0.3, 0.2]}}
  amp: gain
  sum: mix
  ring: multiply
  place: pan
  steep: {{type: biquad, stages: 3, update: 24}}
  bell: {{type: biquad, mode: peak, gain: 6dB}}
  state: {{type: svf, update: 5}}
  dc: dc_blocker
  line: {{type: delay, samples: 30.5, interpolate: true}}
  teeth: {{type: comb, samples: 50, damping: 0.2, interpolate: true}}
  smear: {{type: allpass, samples: 3}}
  folder: {{type: waveshaper, shape: fold, drive: 3}}
  hot: {{type: fast, oversample: 2}}
  squeeze: compressor
  wall: {{type: limiter, ceiling: 0.3}}
  room: {{type: convolve, file: '{0}'}}
  tape: {{type: file_in, file: '{0}'}}
  loop: {{type: sampler, samples: [0, 1, 0.5, -1, 0.2], loop: true}}
  watch: {{type: meter, interval: 5ms}}
  late: tick_delay
  jack: audio_in
  over: {{type: store, bus: wet}}
  poly: {{type: voices, circuit: note, max: 3}}
  back: {{type: receive, bus: wet}}
  a: {{type: plate, size: [0.15, 0.12], boundary: corners}}
  b: {{type: plate, size: [0.13, 0.14]}}
  mallet: {{type: strike, body: a}}
  nail: {{type: pluck, body: b}}
  jolt: {{type: displace, body: b}}
  coil: {{type: drive, body: a, force: 5}}
  hair: {{type: bow, body: b, at: [0.6, 0.35]}}
  link: {{type: spring, bodies: [a, b], cubic: 1e10}}
  rattle: {{type: contact, bodies: [a, b], gap: 1e-6}}
  mic: {{type: pickup, body: a}}
score:
  - {{time: 3.3ms, to: level, value: 1, ramp: 7ms}}
  - {{time: 2ms, to: knob, value: 3}}
  - {{time: 9ms, to: ramp, freq: 5000, ramp: 20ms, shape: exponential}}
  - {{time: 5ms, to: pulse, width: 0.1, ramp: 9ms}}
  - {{time: 1ms, to: place, position: 0.5, ramp: 8ms}}
  - {{time: 60ms, to: steep, freq: 300, ramp: 89.7ms}}
  - {{time: 5ms, to: line, samples: 1.2, ramp: 9ms}}
  - {{time: 7ms, to: teeth, samples: 7.7, ramp: 5ms}}
  - {{time: 4ms, to: loop, speed: -0.3, ramp: 8ms}}
  - {{time: 31ms, to: tape, start: 10ms}}
  - {{repeat: 7, every: 3.1ms, to: poly, length: 8ms, freq: 100 + 50 * $i, side: 0.14 + 0.01 * ($i % 2)}}
  - {{time: 1ms, to: nail}}
  - {{time: 6ms, to: jolt}}
  - {{time: 2ms, to: hair, length: 30ms, fade: 4ms}}
  - {{time: 8ms, to: link, at: [0.7, 0.2], ramp: 6ms}}
  - {{time: 9ms, to: a, damping: 40, ramp: 3ms}}
  - {{time: 11ms, to: mic, at: [0.1, 0.9], ramp: 5ms}}
wires:
  - burst -> x.amp
  - lfo -> sweep -> fm.freq
  - sweep -> table.freq
  - sweep -> state.freq
  - sweep -> bell.freq
  - lfo -> corner.phase
  - lfo -> ring.b
  - lfo -> edge -> gate
  - clock -> click
  - clock -> mallet
  - x -> coil
  - x -> watch
  - x -> over
  - jack -> watch
)",
                                   scratch / "response.wav");
    int channel = 0;
    for (const char* name : {"level", "click", "knob", "gate", "fm", "ramp", "pulse", "corner", "table",
                             "tape", "loop", "poly", "back", "mic", "link", "rattle", "room.out2"})
        text += fmt::format("  - {} -> out.{}\n", name, ++channel);
    for (const char* name : {"amp", "sum", "ring", "place", "steep", "bell", "state", "dc", "line", "teeth",
                             "smear", "folder", "hot", "squeeze", "wall", "room"})
        text += fmt::format("  - x -> {} -> out.{}\n", name, ++channel);
    return text;
}

/// That patch, then each family's `specimen.yaml`.
inline std::vector<std::string> specimens(const Scratch& scratch) {
    std::vector<std::string> all{everyNodePatch(scratch)};
    for (const char* family : {"string", "brass", "modal", "air"})
        if (std::ifstream file(sourceRoot / "tests" / family / "specimen.yaml"); file)
            all.emplace_back(std::istreambuf_iterator(file), std::istreambuf_iterator<char>());
    return all;
}

} // namespace rig
