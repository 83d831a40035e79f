# An electric bass, from E1 to D4. Send it notes: {to: bass, note: 33, velocity: 0.8, length: 1s}.
format: 1

circuits:
  bass_string:
    params: {string: 1, pitch: E1, tension: 170, core: 0.5mm, at: 0.8, sustain: 1, bend: 0}
    nodes:
      hands:  {type: plucking_hands, string: $string, grip: 12, force: 3}
      wire:   {type: string, length: 0.864, pitch: $pitch, tension: $tension, diameter: $core,
               t60: [9 * $sustain, 1.5 * $sustain], bend: $bend, bend_limit: 2}
      neck:   {type: frets, body: wire, count: 20, height: [-0.7mm, -3.6mm]}
      finger: {type: finger, body: wire, mass: 15g, stiffness: 4000, exponent: 1, loss: 0.2, drag: 8, height: 0.5mm}
      pick:   {type: pluck, body: wire, at: $at}
      coil:   {type: pickup, body: wire, at: 0.87, calibrate: false}
    wires:
      - in -> hands.in
      - hands.pluck -> pick
      - hands.finger_at -> finger.at.1
      - hands.finger_force -> finger.force
      - hands.damping -> wire.damping
      - coil -> out

  bass:
    params: {at: 0.8, sustain: 1, bend: 0, tone: 2kHz, level: 0dB}
    nodes:
      notes: {type: fingering, tuning: [G2, D2, A1, E1], reach: 19}
      g2: {type: bass_string, string: 1, pitch: G2, tension: 190, core: 0.40mm, at: $at, sustain: $sustain, bend: $bend}
      d2: {type: bass_string, string: 2, pitch: D2, tension: 210, core: 0.45mm, at: $at, sustain: $sustain, bend: $bend}
      a1: {type: bass_string, string: 3, pitch: A1, tension: 190, core: 0.50mm, at: $at, sustain: $sustain, bend: $bend}
      e1: {type: bass_string, string: 4, pitch: E1, tension: 160, core: 0.55mm, at: $at, sustain: $sustain, bend: $bend}
      sum:  {type: mix}
      dull: {type: biquad, mode: lowpass, freq: $tone}
      amp:  {type: gain, gain: 0.3 * $level}
    wires:
      - in -> notes
      - notes -> g2 -> sum
      - notes -> d2 -> sum
      - notes -> a1 -> sum
      - notes -> e1 -> sum
      - sum -> dull -> amp -> out
