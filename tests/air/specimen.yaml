format: 1
nodes:
  room:   {type: airbox, size: [0.3, 0.28, 0.33], coarsen: 2.5, absorption: 0.8}
  gong:   {type: nonlinear_plate, size: [0.2, 0.13], coarsen: 2, t60: [0.3, 0.1]}
  hang:   {type: embed, bodies: [gong, room], centre: [0.02, 0, 0.11]}
  head:   {type: membrane, radius: 0.08, coarsen: 5, stretch: free, solver: implicit}
  drum:   {type: drum_shell, bodies: [room, head], centre: [0, 0, -0.04], height: 0.09}
  tie:    {type: spring, bodies: [gong, head], stiffness: 500}
  mallet: {type: strike, body: gong, force: 60}
  hand:   {type: beater, force: 20}
  stick:  {type: strike, body: head}
  mic:    {type: microphone, body: room}
  touch:  {type: pickup, body: gong}
wires: [hand -> stick, mic -> out.1, touch -> out.2]
score:
  - {time: 0, to: mallet}
  - {time: 5ms, to: hand}
  - {time: 30ms, to: room, absorption: 1, ramp: 5ms}
  - {time: 40ms, to: head, tension: 2000, damping: 100, ramp: 10ms}
  - {time: 60ms, to: gong, damping: 400, nonlinearity: 0.5, ramp: 20ms}
