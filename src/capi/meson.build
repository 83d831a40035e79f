sources += files('edit.cpp', 'engine.cpp')
