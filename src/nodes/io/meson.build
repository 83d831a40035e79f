sources += files(
  'audio_in.cpp',
  'players.cpp',
  'sound.cpp',
)
