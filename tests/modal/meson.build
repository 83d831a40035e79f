suites += {'modal': files('ness.cpp', 'plates.cpp', 'stretching.cpp')}
