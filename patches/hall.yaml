# Two drums on the stage of a concert hall, heard from the stalls. Try --set receiver=binaural on headphones,
# or --set "seat=[4, 10, 1.2]" for the back row.
format: 1
duration: 6.5s
normalize: -1dB
tempo: 104
use: [lib/tom.yaml]

params:
  receiver: stereo
  seat: [21, 8.5, 1.2]

nodes:
  low:   {type: tom, pitch: D2, radius: 0.3, ring: 1.6s, contact: 1.8ms}
  high:  {type: tom, pitch: A2, radius: 0.22, ring: 1.1s, contact: 0.7ms}
  stage: mix
  hall:  {type: room, size: [36, 19, 14], source: [31, 10, 1.5], listener: $seat, receiver: $receiver, rays: 20000,
          materials: {floor: audience, ceiling: {like: plaster, scattering: 0.4}, walls: {like: wood_panel, scattering: 0.4}}}

wires:
  - low -> stage
  - high -> stage
  - stage -> hall -> out.1
  - hall.2 -> out.2

score:
  - {to: low,  columns: [time, velocity], rows: [[0beats, 1], [1.5beats, 0.7], [2beats, 0.9], [7beats, 1]]}
  - {to: high, columns: [time, velocity], rows: [[0.75beats, 0.6], [1beat, 0.8], [2.75beats, 0.6], [3beats, 0.9], [7beats, 1]]}
  - {time: 4beats, repeat: 22, every: 0.125beats, to: high, velocity: 0.3 + $i / 45}      # a roll that swells
