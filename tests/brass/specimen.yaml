format: 1
nodes:
  horn:
    type: bore
    profile: [[0, 16mm], [10mm, 5mm], [80mm, 10mm], [400mm, 11mm], {length: 300mm, to: 90mm, curve: flare}]
    valves: [{at: 200mm, length: 20mm, adds: 90mm}]
  mouth:  {type: lips, body: horn, pressure: 3kPa, vibrato: 0.01, tremolo: 0.1, noise: 0.02}
  finger: {type: valve, body: horn}
  bell:   {type: pickup, body: horn, at: 1}
  bugle:  {type: bore, profile: [[0, 16mm], [10mm, 5mm], [80mm, 10mm], [400mm, 12mm], [600mm, 60mm]],
           valves: [{at: 200mm, length: 20mm, adds: 60mm}]}
  player: {type: brass_player, body: bugle, vibrato: 0.005, noise: 0.02}
  hiss:   {type: noise, amp: 0.1}
  voice:  {type: drive, body: bugle}
  throat: {type: pickup, body: bugle, at: 0.4}
wires: [bell -> out.1, hiss -> voice, throat -> out.2]
score:
  - {time: 1ms, to: player, freq: 520, length: 80ms}
  - {time: 60ms, to: player, note: 79, velocity: 1}
  - {time: 120ms, to: player, gate: 0}
  - {time: 5ms, to: finger, opening: 0}
  - {time: 40ms, to: finger, opening: 0.5, vibrato: 0.7, vibrato_freq: 30}
  - {time: 100ms, to: mouth, pressure: 0, ramp: 10ms}
