suites += {'batch': files('gallery.cpp', 'manual.cpp', 'pictures.cpp', 'sweeps.cpp')}
