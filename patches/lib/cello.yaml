# A cello, from C2 to A5. Send it notes: {to: cello, note: 48, velocity: 0.8, length: 1s}.
format: 1

circuits:
  cello_string:
    params: {string: 1, pitch: A3, tension: 150, core: 0.3mm, pressure: 1, vibrato: 12}
    nodes:
      # A heavier string needs more force, and a lower one more time, to fall into Helmholtz motion.
      hands:  {type: bowing_hands, string: $string, grip: 8, force: 1.6 * $pressure * $tension / $pitch,
               distance: 0.115, attack: 0.02 + 9 / $pitch, cents: $vibrato}
      # Bowing flattens it by about 4 cents.
      wire:   {type: string, length: 0.69, pitch: 1.0023 * $pitch, tension: $tension, diameter: $core,
               t60: [2, 0.25], polarisations: 2}
      finger: {type: finger, body: wire, mass: 50g, drag: 5, side_drag: 100, height: 0.2mm}
      bow:    {type: violin_bow, body: wire, drag: 10, stiffness: 1e7, side_drag: 200, height: 0}
      foot:   {type: pickup, body: wire, at: 0.99, quantity: displacement, calibrate: false, gain: $tension / 6.9mm}
    wires:
      - in -> hands.in
      - hands.finger_at -> finger.at.1
      - hands.finger_force -> finger.force
      - hands.vibrato -> finger.vibrato
      - hands.damping -> wire.damping
      - hands.bow_at -> bow.at.1
      - hands.bow_force -> bow.force
      - hands.bow_speed -> bow.speed
      - foot -> out

  cello:
    params: {pressure: 1, vibrato: 12, level: 0dB}
    nodes:
      notes: {type: fingering, tuning: [A3, D3, G2, C2], reach: 24}
      a3: {type: cello_string, string: 1, pitch: A3, tension: 160, core: 0.30mm, pressure: $pressure, vibrato: $vibrato}
      d3: {type: cello_string, string: 2, pitch: D3, tension: 135, core: 0.32mm, pressure: $pressure, vibrato: $vibrato}
      g2: {type: cello_string, string: 3, pitch: G2, tension: 130, core: 0.34mm, pressure: $pressure, vibrato: $vibrato}
      c2: {type: cello_string, string: 4, pitch: C2, tension: 130, core: 0.36mm, pressure: $pressure, vibrato: $vibrato}
      sum:    {type: mix}
      still:  {type: biquad, mode: highpass, freq: 50}
      belly:  {type: plate, size: [0.72, 0.4], thickness: 5mm, young: 8GPa, density: 420, boundary: supported,
               t60: [0.2, 0.06]}
      bridge: {type: drive, body: belly, at: [0.44, 0.38], force: 1}
      left:   {type: pickup, body: belly, at: [0.41, 0.34], calibrate: false, gain: 8 * $level}
      right:  {type: pickup, body: belly, at: [0.47, 0.43], calibrate: false, gain: 8 * $level}
    wires:
      - in -> notes
      - notes -> a3 -> sum
      - notes -> d3 -> sum
      - notes -> g2 -> sum
      - notes -> c2 -> sum
      - sum -> still -> bridge
      - left -> out.1
      - right -> out.2
