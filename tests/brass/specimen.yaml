format: 1
nodes:
  horn:
    type: bore
    profile: [[0, 16mm], [10mm, 5mm], [80mm, 10mm], [400mm, 11mm], {length: 300mm, to: 90mm, curve: flare}]
    valves: [{at: 200mm, length: 20mm, adds: 90mm}]
  mouth:  {type: lips, body: horn, pressure: 3kPa, vibrato: 0.01, tremolo: 0.1, noise: 0.02}
  finger: {type: valve, body: horn}
  bell:   {type: pickup, body: horn, at: 1}
wires: [bell -> out.1]
score:
  - {time: 5ms, to: finger, opening: 0}
  - {time: 40ms, to: finger, opening: 0.5, vibrato: 0.7, vibrato_freq: 30}
  - {time: 100ms, to: mouth, pressure: 0, ramp: 10ms}
