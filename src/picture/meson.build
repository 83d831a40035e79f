# Only stb's headers are used: one more shared library would slow every start of patchrun.
stb = dependency('stb', include_type: 'system').partial_dependency(compile_args: true, includes: true)
libpicture = static_library('dspatch_picture',
  'camera.cpp', 'canvas.cpp', 'chart.cpp', 'motion.cpp', 'plot.cpp', 'summary.cpp',
  dependencies: [internal_dep, stb])
picture_dep = declare_dependency(link_with: libpicture, dependencies: internal_dep)
