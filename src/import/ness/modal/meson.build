sources += files('family.cpp', 'score.cpp')
