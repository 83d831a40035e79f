# A roll down the tom, and a gong: first touched, then hit.
format: 1
duration: 4s
use: [lib/gong.yaml, lib/tom.yaml]

nodes:
  tom:  {type: tom, level: -4dB}
  gong: {type: gong, ring: 5s, level: -4dB}

wires:
  - tom.1 -> out.1
  - tom.2 -> out.2
  - gong.1 -> out.1
  - gong.2 -> out.2

score:
  - {repeat: 8, every: 110ms, to: tom, note: 55 - 4 * floor($i / 2), velocity: 0.6 + $i / 20}
  - {time: 0.9s, to: gong, velocity: 0.3}
  - {time: 1.6s, to: gong, velocity: 1}
  - {time: 3.2s, to: gong, set: {damping: 10}, ramp: 0.5s}
