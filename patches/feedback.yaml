# A plate that hears itself through an overdriven amplifier, and finds a new note as the delay moves.
format: 1
duration: 8s
normalize: -3dB

circuits:
  amplifier:
    nodes: {valve: {type: waveshaper, drive: 24dB}}
    wires: [in -> valve -> out]

nodes:
  sheet:  {type: plate, size: [0.4, 0.29], thickness: 1.5mm, t60: [2, 1], boundary: supported}
  mallet: {type: strike, body: sheet}
  mic:    {type: pickup, body: sheet, at: [0.3, 0.7]}
  far:    {type: pickup, body: sheet, at: [0.8, 0.35]}
  tone:   {type: biquad, mode: bandpass, freq: 600}
  amp:    {type: amplifier, oversample: 4}
  line:   {type: delay, time: 4ms, interpolate: true}
  coil:   {type: drive, body: sheet, at: [0.6, 0.2], force: 8}

wires:
  - mic -> out.1
  - far -> out.2
  - mic -> tone -> amp -> line -> coil

score:
  - {time: 0, to: mallet}
  - {to: line, curve: {time: [[1s, 4ms], [5s, 6ms]]}}
  - {time: 5.5s, to: coil, force: 0, ramp: 0.5s}
