executable('dataflow', 'dataflow.cpp', dependencies: [dspatch_dep, fmt])
