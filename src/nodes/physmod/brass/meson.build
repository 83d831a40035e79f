sources += files('bore.cpp', 'column.cpp', 'impedance.cpp', 'lips.cpp', 'nodes.cpp', 'shape.cpp', 'tubes.cpp',
  'valve.cpp', 'waves.cpp')
