# The installed files find one another by relative paths, so that the tree can be moved.
libdir = get_option('libdir')
to_prefix = []
foreach part : libdir.split('/')
  to_prefix += '..'
endforeach

installed = {'prefix': '${pcfiledir}/../' + '/'.join(to_prefix), 'version': meson.project_version(),
  'libdir': '${prefix}' / libdir, 'bindir': '${prefix}/bin', 'plugindir': '${prefix}/lib/dspatch'}
configure_file(input: 'dspatch.pc.in', output: 'dspatch.pc', configuration: installed,
  install_dir: libdir / 'pkgconfig')
configure_file(input: 'dspatch.pc.in', output: 'dspatch-uninstalled.pc', configuration: installed + {
  'prefix': meson.project_source_root(), 'libdir': meson.project_build_root(),
  'bindir': meson.project_build_root(), 'plugindir': meson.project_build_root() / 'plugins'})

foreach name : ['dspatch-config', 'dspatch-config-version']
  configure_file(input: name + '.cmake.in', output: name + '.cmake', format: 'cmake@',
    configuration: {'version': meson.project_version(), 'to_prefix': '/'.join(to_prefix), 'libdir': libdir},
    install_dir: libdir / 'cmake/dspatch')
endforeach

install_subdir('../include/dspatch', install_dir: 'include')
install_subdir('../patches', install_dir: 'share/dspatch')
install_subdir('../docs', install_dir: 'share/doc/dspatch')
install_data('../README.md', '../LICENSE', install_dir: 'share/doc/dspatch')
install_data('completion.bash', 'completion.bash', rename: ['patchrun', 'patchc'],
  install_dir: 'share/bash-completion/completions')

# The programs in the build folder find the patch library beside them.
run_command('ln', '-sfn', meson.project_source_root() / 'patches', meson.project_build_root() / 'patches', check: true)

descriptions = []
if meson.can_run_host_binaries()
  foreach program : [patchrun, patchc]
    descriptions += custom_target(program.name() + '.1', output: program.name() + '.1', capture: true,
      command: [find_program('man_page.py'), program], install: true, install_dir: 'share/man/man1')
  endforeach
  descriptions += custom_target('patch.schema.json', output: 'patch.schema.json', capture: true,
    command: [patchc, 'schema'], depends: bundled_plugins, install: true, install_dir: 'share/dspatch')
endif
