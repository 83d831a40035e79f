# A tom whose pitch starts high and falls, further for a harder hit. Send it notes: {to: tom, note: 48, velocity: 0.9}.
# A note tunes its head, up to 280 Hz; one with no pitch plays at $pitch.
format: 1

circuits:
  tom:
    params: {pitch: 130Hz, radius: 0.15, ring: 0.9s, contact: 1.5ms, damping: 0, level: 0dB,
             pull: 0.35 * (2 * pi * $radius / 2.405)^2}     # newtons a metre for each hertz squared
    nodes:
      hand:  {type: beater, force: 120, contact: $contact, freq: $pitch, highest: 280Hz, at: [0.57, 0.42]}
      tune:  {type: expr, formula: $pull * freq * freq}
      head:  {type: membrane, radius: $radius, tension: $pull * 200^2, t60: [$ring, $ring / 6], damping: $damping,
              stretch: uniform, coarsen: 1.6}
      stick: {type: strike, body: head}
      left:  {type: pickup, body: head, at: [0.38, 0.56], gain: $level}
      right: {type: pickup, body: head, at: [0.59, 0.63], gain: $level}
    wires:
      - in -> hand -> stick
      - hand.pitch -> tune -> head.tension
      - left -> out.1
      - right -> out.2
