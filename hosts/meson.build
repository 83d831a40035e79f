lv2 = dependency('lv2', include_type: 'system', required: false)
lv2_sources = files('lv2/layout.cpp', 'lv2/player.cpp', 'lv2/plugin.cpp')

install_data('python/dspatch/__init__.py', 'python/dspatch/_native.py', 'python/dspatch/py.typed',
  install_dir: 'lib/python3/dist-packages/dspatch')
install_subdir('examples', install_dir: 'share/doc/dspatch/hosts')

example_hosts = [
  executable('poll_loop', 'examples/poll_loop.cpp', dependencies: [shared_dep, dependency('threads')],
    build_by_default: false),
  executable('pipeline', 'examples/pipeline.cpp', dependencies: shared_dep, build_by_default: false),
]
if add_languages('c', required: false, native: false)
  example_hosts += executable('render', 'examples/render.c', dependencies: shared_dep,
    override_options: ['c_std=c99', 'warning_level=3'], build_by_default: false)
endif
