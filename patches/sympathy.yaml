# A trumpet calls into a piano whose dampers are lifted, and the strings answer with the notes that it played.
format: 1
duration: 9s
normalize: -1dB
use: [lib/trumpet.yaml]

circuits:
  open_string:
    params: {pitch: A3}
    nodes:
      wire:  {type: string, length: 0.8, pitch: $pitch, tension: 600, diameter: 0.6mm, t60: [9, 7]}
      sound: {type: drive, body: wire, at: 0.09, force: 0.035}
      foot:  {type: pickup, body: wire, at: 0.94, calibrate: false}
    wires: [in -> sound, foot -> out]

nodes:
  player: {type: trumpet, vibrato: 0.003, level: -6dB}
  b_flat: {type: open_string, pitch: Bb3}
  c:      {type: open_string, pitch: C4}
  d:      {type: open_string, pitch: D4}
  f:      {type: open_string, pitch: F4}

wires:
  - player -> out.1
  - player -> out.2
  - player -> b_flat -> out.1
  - player -> c -> out.1
  - player -> d -> out.2
  - player -> f -> out.2

score:
  - to: player
    velocity: 0.85
    columns: [time, freq, length]
    rows: [[0, F4, 0.3], [0.4, Bb4, 0.7], [2.2, F4, 0.2], [2.5, C5, 0.25], [2.8, D5, 0.9]]
