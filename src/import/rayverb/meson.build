sources += files('import.cpp')
