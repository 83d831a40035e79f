# An electric guitar string in front of its amplifier. The loudspeaker shakes the string, so the note holds instead of
# dying, and leaps to other harmonics as the player walks. Try --set coupling=0 to hear the string alone.
format: 1
duration: 8.5s
normalize: -3dB

params:
  coupling: 0.006N                # on the string, from the loudspeaker at full power

circuits:
  overdrive:
    nodes: {valve: {type: waveshaper, drive: 24dB}}
    wires: [in -> valve -> out]

nodes:
  wire:    {type: string, pitch: A2, tension: 110, diameter: 0.4mm, t60: [5, 3]}
  pick:    {type: pluck, body: wire, at: 0.8, force: 1.5}
  coil:    {type: pickup, body: wire, at: 0.91, calibrate: false}
  amp:     {type: overdrive, oversample: 4}
  cabinet: {type: biquad, mode: lowpass, freq: 3.5kHz, stages: 2}
  cone:    {type: biquad, mode: highpass, freq: 90}
  air:     {type: delay, time: 3ms, interpolate: true}      # a metre from the loudspeaker
  shake:   {type: drive, body: wire, at: 0.13, force: $coupling}
  wall:    {type: delay, time: 17ms}

wires:
  - coil -> amp -> cabinet -> cone -> air -> shake
  - cone -> out.1
  - cone -> wall -> out.2

score:
  - {time: 0, to: pick}
  - {to: air, curve: {time: [[2s, 3ms], [3s, 4.4ms], [4.5s, 4.4ms], [5.5s, 5.6ms]]}}
  - {time: 6s, to: wire, curve: {bend: [[0, 0], [0.4, 2], [1, 2], [2, -5]]}}      # up, and a dive
  - {time: 7.6s, to: wire, damping: 30, ramp: 0.3s}
  - {time: 7.6s, to: shake, force: 0, ramp: 0.3s}
