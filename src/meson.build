sources = []
subdir('base')
subdir('import/ness')
subdir('import/ness/air')
subdir('import/ness/brass')
subdir('import/ness/matlab')
subdir('import/ness/modal')
subdir('import/ness/string')
subdir('import/rayverb')
subdir('nodes/dsp')
subdir('nodes/io')
subdir('nodes/physmod/air')
subdir('nodes/physmod/brass')
subdir('nodes/physmod/modal')
subdir('nodes/physmod/plate')
subdir('nodes/physmod/point')
subdir('nodes/physmod/string')
subdir('patch')
subdir('render')
subdir('runtime')
subdir('scheduler')

private_headers = include_directories('.')
libdspatch = static_library('dspatch', sources,
  include_directories: [public_headers, private_headers],
  dependencies: libraries)

dspatch_dep = declare_dependency(link_with: libdspatch, include_directories: public_headers)
# The tools and tests see the inside too.
internal_dep = declare_dependency(dependencies: [dspatch_dep, fmt], include_directories: private_headers)

subdir('live')
