# A steel-string guitar, from E2 to B5. Send it notes: {to: guitar, note: 52, velocity: 0.8, length: 1s}.
format: 1

circuits:
  guitar_string:
    params: {string: 1, pitch: E2, tension: 80, core: 0.3mm, at: 0.84, sustain: 1, bend: 0}
    nodes:
      hands:  {type: plucking_hands, string: $string, grip: 6, force: 2}
      wire:   {type: string, length: 0.65, pitch: $pitch, tension: $tension, diameter: $core,
               t60: [7 * $sustain, 3.5 * $sustain], bend: $bend, bend_limit: 2}
      neck:   {type: frets, body: wire, count: 20, height: [-0.6mm, -3mm]}
      finger: {type: finger, body: wire, mass: 10g, stiffness: 2000, exponent: 1, loss: 0.2, drag: 4, height: 0.5mm}
      pick:   {type: pluck, body: wire, at: $at}
      saddle: {type: pickup, body: wire, at: 0.99, quantity: displacement, calibrate: false, gain: $tension / 6.5mm}
    wires:
      - in -> hands.in
      - hands.pluck -> pick
      - hands.finger_at -> finger.at.1
      - hands.finger_force -> finger.force
      - hands.damping -> wire.damping
      - saddle -> out

  guitar:
    params: {at: 0.84, sustain: 1, bend: 0, level: 0dB}
    nodes:
      notes: {type: fingering, tuning: [E4, B3, G3, D3, A2, E2], reach: 19}
      e4: {type: guitar_string, string: 1, pitch: E4, tension: 104, core: 0.30mm, at: $at, sustain: $sustain, bend: $bend}
      b3: {type: guitar_string, string: 2, pitch: B3, tension: 104, core: 0.34mm, at: $at, sustain: $sustain, bend: $bend}
      g3: {type: guitar_string, string: 3, pitch: G3, tension: 130, core: 0.30mm, at: $at, sustain: $sustain, bend: $bend}
      d3: {type: guitar_string, string: 4, pitch: D3, tension: 130, core: 0.34mm, at: $at, sustain: $sustain, bend: $bend}
      a2: {type: guitar_string, string: 5, pitch: A2, tension: 130, core: 0.38mm, at: $at, sustain: $sustain, bend: $bend}
      e2: {type: guitar_string, string: 6, pitch: E2, tension: 115, core: 0.42mm, at: $at, sustain: $sustain, bend: $bend}
      sum:    {type: mix}
      still:  {type: biquad, mode: highpass, freq: 70}
      top:    {type: plate, size: [0.46, 0.34], thickness: 3mm, young: 8GPa, density: 420, boundary: supported,
               t60: [0.25, 0.07]}
      bridge: {type: drive, body: top, at: [0.37, 0.44], force: 1}
      left:   {type: pickup, body: top, at: [0.41, 0.39], calibrate: false, gain: 3 * $level}
      right:  {type: pickup, body: top, at: [0.33, 0.48], calibrate: false, gain: 3 * $level}
    wires:
      - in -> notes
      - notes -> e4 -> sum
      - notes -> b3 -> sum
      - notes -> g3 -> sum
      - notes -> d3 -> sum
      - notes -> a2 -> sum
      - notes -> e2 -> sum
      - sum -> still -> bridge
      - left -> out.1
      - right -> out.2
