# Three trumpets. Each finds its own valves and lips.
format: 1
use: [lib/trumpet.yaml]
tempo: 108
duration: 4.5s

nodes:
  first:  {type: trumpet, vibrato: 0.003, level: -4dB}
  second: {type: trumpet, level: -6dB}
  third:  {type: trumpet, level: -4dB}

wires:
  - first -> out.1
  - first -> out.2
  - second -> out.1
  - third -> out.2

score:
  - to: first
    velocity: 0.85
    columns: [time, freq, length]
    rows: |
      0beats    F4  0.6beats
      0.75beats F4  0.2beats
      1beats    Bb4 0.9beats
      2beats    D5  0.55beats   # slurred into the next
      2.5beats  Eb5 0.4beats
      3beats    F5  4beats
  - {to: second, columns: [time, freq, length], rows: [[1beats, F4, 0.9beats], [2beats, Bb4, 0.9beats], [3beats, D5, 4beats]]}
  - {to: third,  columns: [time, freq, length], rows: [[1beats, D4, 0.9beats], [2beats, F4, 0.9beats], [3beats, Bb3, 4beats]]}
