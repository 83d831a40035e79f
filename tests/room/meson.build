if bundled_plugins.length() > 0
  suites += {'room': files(
    'acoustics.cpp', 'low_band.cpp', 'moving.cpp', 'programs.cpp', 'receivers.cpp', 'rooms.cpp', 'traps.cpp')}
endif
