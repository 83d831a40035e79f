# Four prepared piano strings that interlock: one with a bolt, one with a loose washer, one with rubber, and one bare.
# Try --set bolt=0.21, which moves the bolt and retunes its string.
format: 1
duration: 9s
normalize: -1dB
tempo: 112

params:
  bolt: 0.31

circuits:
  key:
    params: {pitch: A3}
    nodes:
      wire:   {type: string, length: 0.9, pitch: $pitch, tension: 600, diameter: 1mm, t60: [5, 3]}
      hammer: {type: strike, body: wire, at: 0.88, force: 20, length: 1.2ms}
      foot:   {type: pickup, body: wire, at: 0.97, calibrate: false}
    wires: [in -> hammer, foot -> out]

nodes:
  gong:   {type: key, pitch: D3}
  buzz:   {type: key, pitch: A3}
  thud:   {type: key, pitch: F4}
  bare:   {type: key, pitch: D5}
  screw:  {type: rattle, bodies: [gong.wire], at: $bolt, mass: 9g, stiffness: 1e7, exponent: 1, damping: 0.2}
  washer: {type: rattle, bodies: [buzz.wire], at: 0.42, mass: 0.5g, stiffness: 2e7, gap: 0.1mm, damping: 0.1}
  rubber: {type: spring, bodies: [thud.wire], at: 0.17, stiffness: 2000, damping: 0.15}

wires:
  - gong -> out.1
  - gong -> out.2
  - buzz -> out.1
  - thud -> out.2
  - bare -> out.1
  - bare -> out.2

score:
  - {repeat: 4, every: 3beats, to: gong, force: 40}
  - {time: 1beat, repeat: 6, every: 1.5beats, to: buzz, force: 12 + 3 * $i}
  - repeat: 4
    every: 2beats
    time: 0.5beats
    to: thud
    columns: [time, force]
    rows: [[0beats, 30], [0.75beats, 16], [1beat, 22]]
  - {time: 3beats, repeat: 4, every: 2beats, to: bare, force: 18, length: 0.8ms}
