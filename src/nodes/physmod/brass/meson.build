sources += files('bore.cpp', 'column.cpp', 'fingering.cpp', 'impedance.cpp', 'lips.cpp', 'nodes.cpp', 'player.cpp',
  'shape.cpp', 'tubes.cpp', 'valve.cpp', 'waves.cpp')
