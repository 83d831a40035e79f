patchc_sources = files('bundle.cpp', 'graph.cpp', 'graphviz.cpp', 'main.cpp', 'measure.cpp', 'plugin_checks.cpp',
  'plugin_rig.cpp', 'project.cpp', 'reference.cpp', 'schema.cpp', 'watch.cpp')
