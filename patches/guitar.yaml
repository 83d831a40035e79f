# Fingerpicking on six fretted strings, then a strum that is bent. Try --set at=0.95, to pluck by the bridge.
format: 1
duration: 10s
normalize: -1dB
tempo: 132
use: [lib/guitar.yaml]

params:
  at: 0.84

nodes:
  player: {type: guitar, at: $at}

wires:
  - player.1 -> out.1
  - player.2 -> out.2

score:
  - to: player                    # the thumb
    velocity: 0.8
    length: 1.9beats
    columns: [time, freq]
    rows: [[0beats, A2], [2beats, E3], [4beats, G2], [6beats, D3], [8beats, F2], [10beats, E2]]
  - to: player                    # the fingers
    velocity: 0.6
    length: 1.4beats
    columns: [time, freq]
    rows: [[0beats, E4], [0.5beats, A3], [1beats, C4], [1.5beats, E4], [2.5beats, A3], [3beats, C4], [3.5beats, G4],
           [4beats, D4], [4.5beats, G3], [5beats, B3], [5.5beats, G4], [6.5beats, G3], [7beats, D4], [7.5beats, F4],
           [8beats, C4], [8.5beats, F3], [9beats, A3], [9.5beats, F4], [10beats, E4], [10.5beats, G#3], [11beats, D4],
           [11.5beats, B3]]
  - time: 12beats
    to: player
    velocity: 0.9
    length: 12beats
    columns: [time, freq, string]
    rows: [[0, A2, 5], [25ms, E3, 4], [50ms, A3, 3], [75ms, C4, 2], [100ms, E4, 1]]
  - {time: 14beats, to: player, curve: {bend: [[0, 0], [0.3, 0.5], [0.6, 0], [0.9, 0.3], [1.2, 0]]}}
