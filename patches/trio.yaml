# Guitar, bass and cello over four chords.
format: 1
duration: 9s
normalize: -1dB
tempo: 120
use: [lib/guitar.yaml, lib/bass.yaml, lib/cello.yaml]

nodes:
  chords: guitar
  low:    {type: bass, level: -3dB}
  tune:   cello

wires:
  - chords.1 -> out.1
  - chords.2 -> out.2
  - low -> out.1
  - low -> out.2
  - tune.1 -> out.1
  - tune.2 -> out.2

score:
  - to: chords
    length: 3.5beats
    columns: [time, freq]
    rows: [[0beats, A2], [0.5beats, E3], [1beats, A3], [1.5beats, C4], [2beats, E4],
           [4beats, F3], [4.5beats, A3], [5beats, C4], [5.5beats, F4],
           [8beats, C3], [8.5beats, E3], [9beats, G3], [9.5beats, C4], [10beats, E4],
           [12beats, E2], [12.04beats, B2], [12.08beats, E3], [12.12beats, G#3], [12.16beats, B3], [12.2beats, E4]]
  - to: low
    columns: [time, freq, length]
    rows: [[0beats, A1, 3.5beats], [4beats, F1, 3.5beats], [8beats, C2, 3.5beats], [12beats, E1, 4beats]]
  - to: tune
    columns: [time, freq, length]
    rows: [[1beats, E4, 1.9beats], [3beats, D4, 0.9beats], [4beats, C4, 2.9beats], [7beats, A3, 0.9beats],
           [8beats, G3, 1.9beats], [10beats, C4, 1.9beats], [12beats, B3, 4beats]]
