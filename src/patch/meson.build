sources += files(
  'document.cpp',
  'midi_file.cpp',
  'score.cpp',
  'yaml_reader.cpp',
  'yaml_writer.cpp',
)
