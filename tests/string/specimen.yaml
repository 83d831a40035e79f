format: 1
nodes:
  clock:  {type: metro, freq: 20}
  notes:  {type: fingering, tuning: [A3], note: 62, length: 30ms}
  picker: {type: plucking_hands}
  player: {type: bowing_hands, attack: 10ms}
  sway:   {type: sine, freq: 30, amp: 0.5}
  wire:   {type: string, pitch: A3, boundary2: free}
  neck:   {type: frets, body: wire, board: [-1.5mm]}
  index:  {type: finger, body: wire, vibrato: 0.002}
  pick:   {type: pluck, body: wire, at: 0.8}
  board:  {type: plate, size: [0.2, 0.15]}
  saddle: {type: bridge, bodies: [wire, board]}
  thumb:  {type: finger, body: board, force: 2, height: 0.01mm}
  gut:    {type: string, pitch: A3, polarisations: 2, t60: [2, 0.3]}
  hair:   {type: violin_bow, body: gut, height: 0}
  middle: {type: finger, body: gut, force: 4, height: 0}
  rod:    {type: bar, length: 0.15, width: 5mm, thickness: 2mm, boundary: clamped, boundary2: free}
  mallet: {type: strike, body: rod, force: 5}
  bead:   {type: rattle, bodies: [rod], at: 0.9, gap: 5um}
  clip:   {type: rattle, bodies: [rod, rod], at: 0.9, at2: 0.4}
  edge:   {type: violin_bow, body: rod, at: 1, force: 0.5}
  a: {type: pickup, body: wire, gain: 100}
  b: {type: pickup, body: gut, gain: 100}
  c: {type: pickup, body: rod}
wires:
  - clock -> notes -> picker
  - notes -> player
  - clock -> mallet
  - picker.pluck -> pick
  - picker.finger_at -> index.at.1
  - picker.finger_force -> index.force
  - picker.damping -> wire.damping
  - sway -> gut.bend
  - player.bow_force -> hair.force
  - a -> out.1
  - b -> out.2
  - c -> out.3
  - saddle.force -> out.4
  - index.contact -> out.5
  - thumb.contact -> out.6
  - bead.force -> out.7
