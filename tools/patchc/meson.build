patchc_sources = files('main.cpp', 'measure.cpp', 'reference.cpp')
