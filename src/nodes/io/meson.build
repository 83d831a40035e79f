sources += files(
  'players.cpp',
  'sound.cpp',
)
