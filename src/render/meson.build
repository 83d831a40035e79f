sources += files(
  'offline.cpp',
  'sound_writer.cpp',
)
