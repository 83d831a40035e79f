sources += files('family.cpp')
