# A feedback echo, a little duller on each repeat.
format: 1

circuits:
  echo:
    params: {time: 250ms, feedback: -6dB, tone: 4kHz}
    nodes:
      sum:  {type: mix}
      line: {type: delay, time: $time}
      dull: {type: biquad, mode: lowpass, freq: $tone}
      back: {type: gain, gain: $feedback}
    wires:
      - in -> sum -> out
      - sum -> line -> dull -> back -> sum
