# A polyphonic synthesiser: two detuned saws and a swept filter for each note. It plays from a keyboard too:
# patchrun patches/synth.yaml --play --duration none
format: 1
duration: 10s
tempo: 120
use: [lib/echo.yaml]

params:
  cutoff: 2.5kHz
  detune: 0.4%

circuits:
  note:
    params: {freq: A3, velocity: 0.7, attack: 5ms, decay: 200ms, sustain: 0.3}
    nodes:
      flat:   {type: saw, freq: $freq * (1 - $detune)}
      sharp:  {type: saw, freq: $freq * (1 + $detune), phase: 0.3}
      sum:    mix
      shape:  {type: adsr, attack: $attack, decay: $decay, sustain: $sustain, release: 500ms, amp: $velocity}
      sweep:  {type: expr, formula: $freq + $cutoff * level * level}
      filter: {type: svf, q: 1.8, update: 16}
      amp:    gain
    wires:
      - flat -> sum
      - sharp -> sum -> filter -> amp -> out
      - shape -> sweep -> filter.freq
      - shape -> amp.gain

nodes:
  pad:   {type: voices, circuit: note, max: 10, params: {attack: 600ms, decay: 1s, sustain: 0.7, velocity: 0.45}}
  keys:  {type: voices, circuit: note, max: 12}
  both:  {type: mix, gain: -18dB}
  left:  {type: echo, time: 375ms, feedback: -10dB}
  right: {type: echo, time: 500ms, feedback: -10dB}

wires:
  - pad -> both
  - keys -> both
  - both -> left -> out.1
  - both -> right -> out.2

midi:
  - {to: keys}

score:
  - to: pad
    length: 3.8beats
    columns: [time, freq]
    rows: [[0beats, A1], [0beats, E3], [0beats, G3], [0beats, C4], [4beats, F2], [4beats, E3], [4beats, A3], [4beats, C4],
           [8beats, C2], [8beats, E3], [8beats, G3], [8beats, D4], [12beats, G1], [12beats, D3], [12beats, G3], [12beats, B3]]
  - repeat: 4                     # the same figure over each chord, louder each time
    every: 4beats
    to: keys
    length: 0.3beats
    velocity: 0.6 + $i / 8
    columns: [time, freq]
    rows: [[0beats, A4], [0.75beats, E5], [1.5beats, G5], [2beats, D5], [2.75beats, E5], [3.5beats, G4]]
