# Tuned glass tiles, a plate for each note, over a filtered saw bass.
format: 1
duration: 10s
normalize: -1dB
use: [lib/echo.yaml]
tempo: 96

circuits:
  tile:
    params: {pitch: A4, force: 150, side: sqrt(8.4 / $pitch)}     # 2 mm glass, 1.25 times as long as wide
    nodes:
      glass:  {type: plate, material: glass, size: [1.25 * $side, $side], t60: [2.5, 1.5], boundary: supported}
      mallet: {type: strike, body: glass, force: $force, length: 1ms}
      mic:    {type: pickup, body: glass}
    wires: [mic -> out]
  bass:
    params: {freq: A1}
    nodes:
      wave:   {type: saw, freq: $freq}
      level:  {type: adsr, attack: 20ms, decay: 1s, sustain: 0.4, release: 300ms, amp: 0.1}
      sweep:  {type: envelope, times: [0, 0.1, 1.5], levels: [100, 900, 150]}
      filter: {type: svf, q: 2, update: 16}
    wires: [level -> wave.amp -> filter -> out, sweep -> filter.freq]

nodes:
  tiles: {type: voices, circuit: tile, max: 8}
  low:   {type: voices, circuit: bass, max: 2}
  left:  {type: echo, time: 470ms, feedback: -9dB}
  right: {type: echo, time: 625ms, feedback: -9dB}

wires:
  - tiles -> left -> out.1
  - tiles -> right -> out.2
  - low -> out.1
  - low -> out.2

score:
  - repeat: 3
    every: 4beats
    to: tiles
    length: 2.5s
    columns: [time, pitch, force]
    rows: |
      0beats    A4   200
      0.5beats  E5   120
      1.5beats  C5   150
      2beats    G5   100
      3beats    D5   130
  - {to: low, length: 3.5beats, columns: [time, freq], rows: [[0beats, A1], [4beats, F1], [8beats, A1]]}
