private_headers = include_directories('.')

sources = []
subdir('base')
subdir('nodes/dsp')
subdir('nodes/io')
subdir('nodes/physmod/air')
subdir('nodes/physmod/brass')
subdir('nodes/physmod/modal')
subdir('nodes/physmod/plate')
subdir('nodes/physmod/point')
subdir('nodes/physmod/string')
# Unoptimised kernels under AddressSanitizer are too slow to test; the rest builds far sooner so.
is_checked_quickly = get_option('optimization') == '0' and get_option('b_sanitize').contains('address')
kernel_options = is_checked_quickly ? ['optimization=1'] : []
# Marking where each variable's life ends would keep every vector in memory.
kernel_args = is_checked_quickly ? ['-fno-sanitize-address-use-after-scope', '-fno-sanitize=null,alignment,object-size,vptr'] : []
libnodes = static_library('dspatch_nodes', sources, override_options: kernel_options, cpp_args: kernel_args,
  include_directories: [public_headers, private_headers],
  dependencies: libraries)

sources = []
subdir('capi')
subdir('gpu')
subdir('import/ness')
subdir('import/ness/air')
subdir('import/ness/brass')
subdir('import/ness/matlab')
subdir('import/ness/modal')
subdir('import/ness/string')
subdir('import/rayverb')
subdir('patch')
subdir('render')
subdir('runtime')
subdir('scheduler')
libdspatch = static_library('dspatch', sources, link_whole: libnodes,
  include_directories: [public_headers, private_headers],
  dependencies: libraries)

dspatch_dep = declare_dependency(link_with: libdspatch, include_directories: public_headers)
# The tools and tests see the inside too.
internal_dep = declare_dependency(dependencies: [dspatch_dep, fmt], include_directories: private_headers)

subdir('batch')
subdir('live')
subdir('picture')
