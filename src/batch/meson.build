libbatch = static_library('dspatch_batch',
  'grid.cpp', 'ledger.cpp', 'manifest.cpp', 'share.cpp', 'values.cpp', 'workers.cpp',
  dependencies: [internal_dep, dependency('nlohmann_json', include_type: 'system')])
batch_dep = declare_dependency(link_with: libbatch, dependencies: internal_dep)
