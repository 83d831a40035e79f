# 64 filtered saws at all times, all sent to one echo.
format: 1
duration: 20s

circuits:
  voice:
    params: {freq: 55, pan: 0}
    nodes:
      wave:   {type: saw, freq: $freq, amp: 0.02}
      cutoff: {type: envelope, times: [0, 0.16, 2], levels: [300, 6000, 300]}
      filter: {type: biquad, mode: lowpass, stages: 2, update: 64}
      level:  {type: envelope, times: [0, 0.016, 0.256, 1.6, 2], levels: [0, 1, 0.6, 0.6, 0]}
      amp:    {type: gain}
      place:  {type: pan, position: $pan}
      effect: {type: send, bus: echo}
    wires:
      - wave -> filter -> amp -> place
      - cutoff -> filter.freq
      - level -> amp.gain
      - amp -> effect
      - place.left -> out.1
      - place.right -> out.2

nodes:
  synth: {type: voices, circuit: voice, max: 64}
  dry:   {type: receive, bus: echo}
  sum:   {type: mix}
  line:  {type: delay, time: 0.24s}
  back:  {type: gain, gain: 0.5}
  wet:   {type: gain, gain: 0.25}

wires:
  - synth.1 -> out.1
  - synth.2 -> out.2
  - dry -> sum -> line -> back -> sum
  - line -> wet -> out.1
  - wet -> out.2

score:
  - repeat: 640
    time: 2s * floor($i / 64)
    to: synth
    length: 2s
    freq: 55 * 2 ^ ((7 * $i % 48) / 12) * (1 + ($i % 5) / 1000)
    pan: (7 * $i % 16) / 7.5 - 1
