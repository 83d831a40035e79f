# A studio's plate reverb: a coil shakes a steel sheet with a recording, and two pickups listen.
# Try --set recording=yours.wav, or --set decay=6s.
format: 1
normalize: -1dB

params:
  recording: sounds/call.ogg
  decay: 3s
  wet: 3dB

nodes:
  tape:  {type: file_in, file: $recording}
  trim:  {type: biquad, mode: highpass, freq: 150}      # keeps the rumble out of the plate
  gap:   {type: delay, time: 25ms}
  sheet: {type: plate, size: [1.2, 0.75], thickness: 1mm, t60: [$decay, 0.85 * $decay], boundary: supported}
  coil:  {type: drive, body: sheet, at: [0.41, 0.37]}
  left:  {type: pickup, body: sheet, at: [0.17, 0.71], gain: $wet}
  right: {type: pickup, body: sheet, at: [0.86, 0.58], gain: $wet}

wires:
  - tape -> trim -> gap -> coil
  - tape -> out.1
  - tape -> out.2
  - left -> out.1
  - right -> out.2
