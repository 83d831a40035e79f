sources += files('kernel.cpp', 'modes.cpp', 'nodes.cpp', 'oscillators.cpp', 'plate.cpp', 'quadrature.cpp',
  'shaker.cpp', 'stress.cpp', 'stretching.cpp')
