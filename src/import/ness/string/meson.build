sources += files(
  'bowed.cpp',
  'bowed_files.cpp',
  'family.cpp',
  'generators.cpp',
  'gestures.cpp',
  'guitar.cpp',
  'guitar_files.cpp',
  'lines.cpp',
  'net.cpp',
  'soundboard.cpp',
)
