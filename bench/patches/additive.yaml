# 256 enveloped sine partials at all times, in five rounds.
format: 1
duration: 20s

circuits:
  partial:
    params: {freq: 55, amp: 0.2, attack: 80ms, pan: 0}
    nodes:
      level: {type: envelope, times: [0, $attack, 4s], levels: [0, $amp, 0]}
      tone:  {type: sine, freq: $freq}
      place: {type: pan, position: $pan}
    wires:
      - level -> tone.amp -> place
      - place.left -> out.1
      - place.right -> out.2

nodes:
  partials: {type: voices, circuit: partial, max: 256}

wires:
  - partials.1 -> out.1
  - partials.2 -> out.2

score:
  - repeat: 5
    counter: round
    every: 4s
    score:
      - repeat: 256
        to: partials
        length: 4s
        freq: 55 * (1 + $round / 8) * ($i + 1)
        amp: 0.2 / ($i + 1)
        attack: 80ms * (1 + $i % 8)
        pan: (7 * $i % 16) / 7.5 - 1
