doctest = dependency('doctest', required: get_option('tests'), include_type: 'system')
if not doctest.found()
  subdir_done()
endif

test_plugin = shared_module('test_plugin', 'plugins/test_plugin.cpp', name_prefix: '',
  include_directories: public_headers, gnu_symbol_visibility: 'hidden')

test_args = [
  '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
  '-DBUILD_ROOT="@0@"'.format(meson.project_build_root()),
]
test_deps = [internal_dep, doctest, libraries]
# Tests spend their time in the library, so they are built for a quick compile.
quick = ['optimization=0']
support = static_library('test_support', 'support/main.cpp', 'support/rig.cpp', 'support/files.cpp',
  cpp_args: test_args, dependencies: test_deps, override_options: quick)

suites = {
  'base': ['base/formula.cpp', 'scheduler/schedule.cpp'],
  'runtime': [
    'runtime/circuits.cpp', 'runtime/edits.cpp', 'runtime/loops.cpp', 'runtime/plugins.cpp',
    'runtime/suspension.cpp', 'runtime/values.cpp', 'runtime/voices.cpp',
  ],
  'random_graphs': ['runtime/random_graphs.cpp'],
  'patch': ['patch/errors.cpp', 'patch/midi.cpp', 'patch/score.cpp'],
  'physmod': ['nodes/attachments.cpp', 'nodes/plate.cpp'],
  'dsp': ['nodes/effects.cpp', 'nodes/every_node.cpp', 'nodes/generators.cpp'],
  'live': ['live/osc.cpp', 'live/stage.cpp'],
  'jack': ['live/jack.cpp'],
  'tools': ['import/matlab.cpp', 'import/ness.cpp', 'tools/patchrun.cpp'],
}
foreach family : ['string', 'brass', 'modal', 'air', 'gpu', 'room', 'batch', 'files']
  subdir(family)
endforeach
# The guard replaces malloc, which a sanitizer does too.
if get_option('b_sanitize') == 'none' and host_machine.system() == 'linux'
  suites += {'realtime': ['runtime/realtime.cpp']}
endif

# Devices are looked for beside the program.
test_devices = []
foreach device : devices
  test_devices += custom_target(input: device, output: '@PLAINNAME@', command: ['cp', '@INPUT@', '@OUTPUT@'],
    build_by_default: true)
endforeach

more_deps = {'live': [live_dep], 'files': [live_dep], 'realtime': [live_dep], 'batch': [batch_dep, picture_dep, stb]}
engine_suites = ['base', 'runtime', 'random_graphs', 'live']
foreach name, files : suites
  program = executable(name + '_tests', files, cpp_args: test_args,
    dependencies: test_deps + more_deps.get(name, []), link_with: support,
    override_options: quick, export_dynamic: name == 'realtime')
  test(name, program, timeout: 1800, is_parallel: name != 'jack',
    depends: [test_plugin] + (name in engine_suites ? [] : [patchrun, patchc, bundled_plugins, test_devices]))
endforeach

subdir('hosts')
