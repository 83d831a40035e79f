# A bronze gong that hums at 20 N, glides at 80 N and crashes from 250 N. Send it strikes: {to: gong, force: 400}.
format: 1

circuits:
  crash_gong:
    params: {ring: 12s, damping: 0, level: 0dB}
    nodes:
      mallet: {type: strike, body: sheet, at: [0.43, 0.56], force: 150, length: 3ms}
      sheet:  {type: modal_plate, material: bronze, size: [0.27, 0.23], thickness: 1mm, highest: 7.4kHz,
               stress_terms: 10, t60: [$ring, $ring / 1.6], damping: $damping}
      left:   {type: pickup, body: sheet, at: [0.13, 0.81], gain: $level}
      right:  {type: pickup, body: sheet, at: [0.89, 0.17], gain: $level}
    wires:
      - in -> mallet
      - left -> out.1
      - right -> out.2
