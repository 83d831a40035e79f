sources += files(
  'cue_reader.cpp',
  'document.cpp',
  'midi_file.cpp',
  'midi_map.cpp',
  'score.cpp',
  'table_rows.cpp',
  'yaml_reader.cpp',
  'yaml_text.cpp',
  'yaml_writer.cpp',
)
