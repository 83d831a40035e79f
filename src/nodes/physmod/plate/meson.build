sources += files(
  'energy.cpp',
  'kernel.cpp',
  'model.cpp',
  'plate.cpp',
  'sweep.cpp',
)
