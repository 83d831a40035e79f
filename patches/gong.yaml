# A bronze sheet hung by its corners: three hits, each harder and nearer the rim.
format: 1
duration: 8s
normalize: -1dB

params:
  thickness: 2mm              # try --set thickness=1mm
  ring: 9s

nodes:
  sheet:  {type: plate, material: bronze, size: [0.62, 0.47], thickness: $thickness,
           t60: [$ring, $ring / 2], boundary: corners}
  mallet: {type: strike, body: sheet, at: [0.42, 0.57]}
  left:   {type: pickup, body: sheet, at: [0.83, 0.62]}
  right:  {type: pickup, body: sheet, at: [0.21, 0.71]}

wires:
  - left -> out.1
  - right -> out.2

score:
  - {time: 0,    to: mallet, force: 200, length: 3ms}
  - {time: 1.5s, to: mallet, force: 300, length: 1.5ms, at: [0.66, 0.31]}
  - {time: 3s,   to: mallet, force: 500, length: 0.6ms, at: [0.88, 0.13]}
  - {time: 6.5s, to: sheet, damping: 12, ramp: 1s}      # a hand stops it
