# The three examples together: DSPATCH_PLUGIN_PATH=build/plugins/examples build/patchrun plugins/examples/kalimba.yaml
format: 1
duration: 4s

nodes:
  low:    {type: tine, freq: A3}
  high:   {type: tine, freq: E4}
  thumb:  {type: strike, body: low, at: 0.9}
  finger: {type: strike, body: high, at: 0.9}
  bridge: {type: spring, bodies: [low, high], at: 0.3, at2: 0.3, stiffness: 2kN/m}
  mic:    {type: pickup, body: low, at: 1}
  mic2:   {type: pickup, body: high, at: 1}
  sum:    mix
  buzz:   {type: fold, drive: 3}
  level:  {type: gain, gain: -9dB}
  line:   {type: bucket, time: 300ms}
  back:   {type: gain, gain: -8dB}

wires:
  - mic -> sum -> buzz -> level -> out
  - mic2 -> sum -> line -> back -> sum

score:
  - {repeat: 3, every: 0.8s, to: thumb}
  - {time: 0.4s, repeat: 2, every: 0.8s, to: finger}
