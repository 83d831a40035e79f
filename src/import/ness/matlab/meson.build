sources += files(
  'expressions.cpp',
  'lists.cpp',
  'reader.cpp',
  'tokens.cpp',
  'value.cpp',
)
