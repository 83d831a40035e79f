if fibres.found()
  suites += {'gpu': files('bodies.cpp', 'devices.cpp')}
endif
