# A gong that hums, then glides, then crashes, until a hand stops it.
format: 1
use: [lib/crash_gong.yaml]
duration: 6s

nodes:
  gong: crash_gong

wires:
  - gong.1 -> out.1
  - gong.2 -> out.2

score:
  - {time: 0,    to: gong, force: 25}
  - {time: 1s,   to: gong, force: 90}
  - {time: 2.2s, to: gong, force: 450}
  - {time: 5s,   to: gong, damping: 15, ramp: 0.5s}
