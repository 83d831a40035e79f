sources += files('bore.cpp', 'controls.cpp', 'family.cpp')
