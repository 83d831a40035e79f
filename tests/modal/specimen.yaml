format: 1
nodes:
  gong:   {type: modal_plate, size: [0.2, 0.13], thickness: 0.8mm, highest: 3kHz, stress_terms: 6, t60: [0.4, 0.2]}
  mallet: {type: strike, body: gong, force: 20}
  motor:  {type: shaker, body: gong, freq: 700, length: 40ms}
  tie:    {type: spring, bodies: gong, stiffness: 3000}
  mic:    {type: pickup, body: gong}
wires: [mic -> out.1]
score:
  - {time: 0, to: mallet}
  - {time: 5ms, to: motor}
  - {time: 30ms, to: motor, at: [0.7, 0.2], freq: 1200, length: inf}
  - {time: 60ms, to: gong, damping: 400, nonlinearity: 0.5, ramp: 20ms}
  - {time: 70ms, to: motor, gate: 0}
