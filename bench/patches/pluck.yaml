# 250 short notes a second, each a Karplus-Strong string and an FM pair.
format: 1
duration: 20s

circuits:
  note:
    params:
      period: 549             # in samples
      pan: 0
      freq: 48000 / $period
    nodes:
      shape:                  # the string's first lap: a falling ramp
        type: envelope
        times: [0, ($period - 1) / 48000, $period / 48000, ($period + 1) / 48000]
        levels: [1, 1 - ($period - 1) * floor(4096 / $period) / 2048, 0.5, 0]
      string:    {type: comb, samples: $period, feedback: 1, damping: 0.5}
      centre:    {type: constant, value: $freq}
      modulator: {type: sine, freq: 2 * $freq, amp: 3 * $freq}
      pitch:     {type: mix}
      bell:      {type: sine, amp: 0.5}
      level:     {type: envelope, times: [0, 2ms, 256ms], levels: [0, 0.03, 0]}
      both:      {type: mix}
      place:     {type: pan, position: $pan}
    wires:
      - shape -> string -> both -> place
      - centre -> pitch -> bell.freq -> both
      - modulator -> pitch
      - level -> both.gain
      - place.left -> out.1
      - place.right -> out.2

nodes:
  notes: {type: voices, circuit: note, max: 64}

wires:
  - notes.1 -> out.1
  - notes.2 -> out.2

score:
  - repeat: 4940
    time: 16ms * floor($i / 4)
    to: notes
    length: 256ms
    period: 150 + 37 * $i % 400
    pan: (7 * $i % 16) / 7.5 - 1
