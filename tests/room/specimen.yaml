nodes:
  hiss: noise
  booth: {type: room, size: [3, 2.5, 2.2], material: carpet, source: [1, 1, 1], listener: [2, 1.4, 1.2], rays: 500,
          order: 1, length: 0.3}
wires: [hiss -> booth -> out.1]
