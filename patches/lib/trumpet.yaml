# A trumpet in B flat, from E3 to C6 as it sounds. Send it notes: {to: trumpet, note: 70, velocity: 0.8, length: 1s}.
format: 1

circuits:
  trumpet:
    params: {pressure: 9kPa, vibrato: 0, noise: 0.01, level: 0dB}
    nodes:
      player: {type: brass_player, body: tube, pressure: $pressure, vibrato: $vibrato, noise: $noise}
      tube:
        type: bore
        temperature: 25
        profile:
          - {length: 10.4mm, from: 17mm, to: 4mm, curve: cosine}    # cup
          - {length: 6mm, to: 4mm}                                  # throat
          - {length: 70mm, to: 8.7mm}                               # backbore
          - {length: 290mm, to: 11.7mm}                             # leadpipe
          - {length: 344mm, to: 11.7mm}
          - {length: 328mm, to: 17.4mm}
          - {length: 263mm, to: 36.3mm, curve: flare, power: 1.7}
          - {length: 112mm, to: 123mm, curve: flare, power: 3.2}    # bell
        valves:
          - {at: 560mm, length: 30mm, adds: 190mm}                  # a tone
          - {at: 620mm, length: 30mm, adds: 92mm}                   # a semitone
          - {at: 680mm, length: 30mm, adds: 302mm}                  # a tone and a half
      bell: {type: pickup, body: tube, at: 1, gain: 1.4 * $level}
    wires:
      - in -> player
      - bell -> out
