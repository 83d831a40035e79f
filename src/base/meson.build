sources += files(
  'data.cpp',
  'error.cpp',
  'formula.cpp',
  'formula_parser.cpp',
  'output_file.cpp',
  'text.cpp',
  'units.cpp',
  'vector_math.cpp',
)
