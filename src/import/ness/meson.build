sources += files(
  'builder.cpp',
  'element.cpp',
  'family.cpp',
  'flags.cpp',
  'generic.cpp',
  'import.cpp',
  'inputs.cpp',
  'lines.cpp',
  'materials.cpp',
  'matrices.cpp',
  'plates.cpp',
  'xml.cpp',
)
