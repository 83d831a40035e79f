# A cello in a stone chapel. Try --set receiver=binaural on headphones, or --set "seat=[12, 4, 1.2]" for the front row.
format: 1
use: [lib/cello.yaml]
normalize: -1dB

params:
  receiver: stereo
  seat: [6, 4.5, 1.2]

nodes:
  player: {type: cello}
  chapel: {type: room, size: [18, 9, 8], source: [15, 3.5, 0.7], listener: $seat, receiver: $receiver, rays: 20000,
           materials: {floor: seats, ceiling: {like: wood, scattering: 0.5}, walls: {like: limestone, scattering: 0.3}}}

wires:
  - player -> chapel -> out.1
  - chapel.2 -> out.2

score:
  - to: player
    columns: [time, note, velocity, length]
    rows: |
      0    50  0.7  0.8
      0.8  57  0.8  0.4
      1.2  53  0.7  0.4
      1.6  52  0.6  0.6
      2.2  38  0.8  1.4
