foreach name : ['dataflow', 'grids', 'playable']
  executable(name, name + '.cpp', dependencies: [dspatch_dep, fmt], override_options: name == 'dataflow' ? [] : ['optimization=0'])
endforeach
executable('limits', 'limits.cpp', dependencies: [internal_dep, highway], include_directories: include_directories('..'))
