# A bronze sheet to play from a keyboard: patchrun patches/keys.yaml --play --watch
# Higher keys strike nearer the rim, and the modulation wheel lays a hand on it.
format: 1

params:
  thickness: 2mm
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

midi:
  - to: mallet
    force: 500 * $velocity ^ 2
    length: 3ms - 2.4ms * $velocity
    at: [0.5 + $note / 280, 0.1 + ($note % 12) / 14]
  - {control: modulation, to: sheet, damping: 20 * $value, ramp: 20ms}

score:
  - {time: 0.1s, to: mallet}    # one stroke, to hear that it is there
