sources += files(
  'data.cpp',
  'error.cpp',
  'formula.cpp',
  'formula_parser.cpp',
  'limits.cpp',
  'output_file.cpp',
  'places.cpp',
  'text.cpp',
  'text_file.cpp',
  'units.cpp',
  'vector_math.cpp',
)
