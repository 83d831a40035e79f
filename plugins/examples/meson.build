example_plugins = []
foreach name : ['bucket', 'fold', 'tine']
  example_plugins += shared_module(name, name + '.cpp', name_prefix: '', include_directories: public_headers,
    gnu_symbol_visibility: 'hidden')
  install_data(name + '.cpp', install_dir: 'share/doc/dspatch/plugins/examples')
endforeach
install_data('kalimba.yaml', install_dir: 'share/doc/dspatch/plugins/examples')
