# A slow phrase for cello, close up, that ends on two strings at once. Try --set pressure=2.5 for a rasp.
format: 1
duration: 9s
normalize: -1dB
tempo: 80
use: [lib/cello.yaml]

params:
  pressure: 1

nodes:
  player: {type: cello, pressure: $pressure, vibrato: 6}

wires:
  - player.1 -> out.1
  - player.2 -> out.2

score:
  - to: player
    columns: [time, freq, velocity, length]
    rows: |
      0beats    G2   0.45 0.95beats
      1beats    D3   0.7  0.45beats
      1.5beats  Bb3  0.8  1.45beats
      3beats    A3   0.8  0.45beats
      3.5beats  G3   0.6  0.45beats
      4beats    Eb4  1    1.45beats
      5.5beats  D4   0.9  0.45beats
      6beats    C4   0.8  0.45beats
      6.5beats  F#3  0.6  0.95beats
      7.5beats  G3   0.7  3beats
      7.5beats  G2   0.35 3beats
  - {to: player, curve: {vibrato: [[1beat, 6], [5beats, 22], [10beats, 8]]}}      # widest at the top of the phrase
