sources += files('boxes.cpp', 'family.cpp', 'sheets.cpp')
