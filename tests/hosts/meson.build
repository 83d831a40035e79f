lilv = dependency('lilv-0', required: false, include_type: 'system')
host_tests = files('c_api.cpp', '../../tools/patchc/watch.cpp')
if lilv.found() and lv2.found()
  host_tests += files('lv2.cpp')
else
  warning('The LV2 plugin is not tested: that needs LV2 and lilv.')
endif
test('hosts', executable('hosts_tests', host_tests, cpp_args: test_args, dependencies: test_deps + [tool_deps, lilv],
  link_with: support, override_options: quick), timeout: 1800, depends: [test_plugin, patchc, lv2_plugin])

faulty_plugin = shared_module('faulty', '../plugins/faulty.cpp', name_prefix: '', override_options: quick,
  include_directories: public_headers, gnu_symbol_visibility: 'hidden')

# These load the build into programs of the system, which have no sanitizer.
if get_option('b_sanitize') == 'none' and get_option('threads')
  python = import('python').find_installation()
  foreach name : ['editors', 'examples', 'installed', 'lv2_tools', 'plugin_tools', 'python']
    test(name, python, args: ['-B', files('test_' + name + '.py')], timeout: 1800,
      env: {'BUILD_ROOT': meson.project_build_root()},
      depends: [patchrun, patchc, bundled_plugins, shared, lv2_plugin, descriptions, example_hosts, example_plugins,
        faulty_plugin])
  endforeach
endif
