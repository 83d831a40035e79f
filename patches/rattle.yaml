# A struck sheet with a bell sprung to it, and a foil that buzzes against it while it is loud.
format: 1
duration: 7s
normalize: -1dB

nodes:
  sheet:  {type: plate, size: [0.5, 0.38], thickness: 1.5mm, t60: [6, 3], boundary: corners}
  bell:   {type: plate, material: bronze, size: [0.24, 0.19], thickness: 3mm, t60: [9, 6], boundary: corners}
  foil:   {type: plate, material: aluminium, size: [0.16, 0.12], thickness: 0.6mm, t60: [1, 0.6]}
  link:   {type: spring, bodies: [sheet, bell], stiffness: 2e4, cubic: 1e11}
  buzz:   {type: contact, bodies: [sheet, foil], at: [0.7, 0.4], gap: 0.15mm, one_sided: 0}
  mallet: {type: strike, body: sheet, length: 1.5ms}
  hair:   {type: bow, body: bell, at: [0.5, 0], force: 6, speed: 0.15, fade: 0.4s}
  left:   {type: pickup, body: sheet, at: [0.85, 0.6]}
  right:  {type: pickup, body: bell, at: [0.2, 0.7]}
  fizz:   {type: pickup, body: foil, gain: 12dB}

wires:
  - left -> out.1
  - right -> out.2
  - fizz -> out.1
  - fizz -> out.2

score:
  - {repeat: 4, every: 0.6s, to: mallet, force: 80 * 1.8 ^ $i}
  - {time: 3s, to: hair, length: 2s}
