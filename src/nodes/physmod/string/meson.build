sources += files('nodes.cpp')
