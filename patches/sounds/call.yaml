# The dry recording that plate_reverb.yaml plays: patchrun call.yaml -o call.ogg
format: 1
use: [../lib/trumpet.yaml]
duration: 2.6s
normalize: -3dB
tempo: 132

nodes:
  player: {type: trumpet, vibrato: 0.002}

wires:
  - player -> out

score:
  - to: player
    columns: [time, freq, velocity, length]
    rows: |
      0beats    G4   0.7  0.3beats
      0.5beats  C5   0.8  0.3beats
      1beats    D5   0.9  0.5beats
      3beats    F5   0.9  0.55beats
      3.5beats  D5   0.7  0.4beats
      4beats    C5   0.8  1.2beats
