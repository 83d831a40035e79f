sources += files(
  'bow.cpp',
  'connections.cpp',
  'exciters.cpp',
  'pickup.cpp',
)
