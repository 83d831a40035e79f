# Plugins see the public headers alone. They are declared here so that they land in one folder, where the programs
# look for them.
bundled_plugins = []

subdir('room')
can_build_room = true
foreach library : room_libraries
  can_build_room = can_build_room and library.found()
endforeach
if can_build_room
  bundled_plugins += shared_module('room', room_sources, name_prefix: '',
    include_directories: [public_headers, include_directories('.')],
    dependencies: [room_libraries, fmt, highway, dependency('eigen3', include_type: 'system')],
    # Embree leaves threads behind, so its code must stay loaded.
    link_args: cpp.get_supported_link_arguments('-Wl,-z,nodelete'),
    gnu_symbol_visibility: 'hidden', install: true, install_dir: 'lib/dspatch')
else
  warning('The room plugin is not built: it needs Embree 3, Assimp and libmysofa.')
endif

subdir('examples')
