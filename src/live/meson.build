# A library of its own, so that hosts and patchc need no sound system.
live_libraries = [
  dependency('portaudio-2.0', include_type: 'system'),
  dependency('rtmidi', include_type: 'system'),
  dependency('liblo', include_type: 'system'),
  dependency('threads'),
]
live_sources = files(
  'device.cpp',
  'event_loop.cpp',
  'guard.cpp',
  'hush.cpp',
  'inbox.cpp',
  'load.cpp',
  'midi_ports.cpp',
  'osc.cpp',
  'recorder.cpp',
  'session.cpp',
  'stage.cpp',
  'watcher.cpp',
)
live_dep = declare_dependency(
  link_with: static_library('dspatch_live', live_sources, dependencies: [internal_dep, libraries, live_libraries]))
