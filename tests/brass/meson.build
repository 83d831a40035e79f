suites += {'brass': files('bores.cpp', 'ness.cpp', 'playing.cpp')}
