sources += files(
  'cue_reader.cpp',
  'document.cpp',
  'midi_file.cpp',
  'midi_map.cpp',
  'score.cpp',
  'yaml_reader.cpp',
  'yaml_writer.cpp',
)
