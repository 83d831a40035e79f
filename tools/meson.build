tool_deps = [
  declare_dependency(include_directories: include_directories('..')),
  internal_dep,
  dependency('CLI11', include_type: 'system'),
  dependency('nlohmann_json', include_type: 'system'),
]
tool_common = files('common/shell.cpp')
patchrun_sources = files('patchrun/main.cpp', 'patchrun/ness.cpp', 'patchrun/play.cpp', 'patchrun/progress.cpp',
  'patchrun/ness_outputs.cpp', 'patchrun/pictures.cpp', 'patchrun/quick_start.cpp', 'patchrun/render.cpp',
  'patchrun/stats.cpp', 'patchrun/sweep.cpp')
subdir('patchc')
