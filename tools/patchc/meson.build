patchc_sources = files('main.cpp', 'reference.cpp')
