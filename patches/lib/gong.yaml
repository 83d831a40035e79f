# A steel gong that hums when it is touched and crashes when it is hit. Send it notes: {to: gong, velocity: 0.9}.
# Its size sets its pitch; a note may say where it lands, as at: [0.7, 0.4].
format: 1

circuits:
  gong:
    params: {radius: 0.19, thickness: 1mm, ring: 9s, contact: 2.5ms, damping: 0, level: 0dB}
    nodes:
      hand:   {type: beater, force: 1200, contact: $contact, at: [0.58, 0.39]}
      disc:   {type: nonlinear_plate, radius: $radius, thickness: $thickness, t60: [$ring, 0.7 * $ring],
               damping: $damping}
      mallet: {type: strike, body: disc}
      left:   {type: pickup, body: disc, at: [0.23, 0.62], gain: 0.4 * $level}
      right:  {type: pickup, body: disc, at: [0.74, 0.71], gain: 0.4 * $level}
    wires:
      - in -> hand -> mallet
      - left -> out.1
      - right -> out.2
