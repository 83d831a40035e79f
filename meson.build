project('dspatch', 'cpp',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=0.61',
  default_options: ['cpp_std=c++20', 'debug=false', 'optimization=2', 'warning_level=2', 'b_ndebug=true',
    'libdir=lib'])

cpp = meson.get_compiler('cpp')

# No contraction: a sample must round alike in a loop's body and its tail. Kernels ask for FMA by name.
# Kernels keep vectors in structures, which those of no fixed size do not allow.
# Nothing replaces the library's functions at load time, so they may be inlined.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-semantic-interposition', '-Wshadow',
  '-DDSPATCH_VERSION="@0@"'.format(meson.project_version()),
  '-DDSPATCH_THREADS=@0@'.format(get_option('threads') ? 1 : 0),
  '-DHWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)',
  language: 'cpp')
# GCC 12 raises these inside the standard library, on correct code.
add_project_arguments(cpp.get_id() == 'gcc' ? ['-Wno-restrict', '-Wno-maybe-uninitialized'] : [], language: 'cpp')
# Before 12.3, GCC drops the first value of `x` where `x = f()` throws (its bug 109434).
if cpp.get_id() == 'gcc' and cpp.version().version_compare('<12.3')
  add_project_arguments('-fno-tree-dse', language: 'cpp')
endif

fmt = dependency('fmt', include_type: 'system')
highway = dependency('libhwy', include_type: 'system')
sndfile = dependency('sndfile', include_type: 'system')
libraries = [
  fmt,
  highway,
  sndfile,
  dependency('boost', include_type: 'system'),
  dependency('eigen3', include_type: 'system'),
  dependency('yaml-cpp', include_type: 'system'),
  dependency('pugixml', include_type: 'system'),
  dependency('samplerate', include_type: 'system'),
  cpp.find_library('dl', required: false),
  get_option('threads') ? dependency('threads') : [],
]

public_headers = include_directories('include')
subdir('src')
subdir('tools')
subdir('plugins')

# Declared here so that they land at the top of the build folder.
tool_objects = static_library('tool_common', tool_common, dependencies: tool_deps)
patchrun = executable('patchrun', patchrun_sources, dependencies: [tool_deps, batch_dep, live_dep, picture_dep],
  link_with: tool_objects, install: true)
patchc = executable('patchc', patchc_sources, dependencies: tool_deps, link_with: tool_objects, install: true)

exports = meson.current_source_dir() / 'src/exports.map'
shared = shared_library('dspatch', link_whole: libdspatch, dependencies: libraries, version: meson.project_version(),
  soversion: 0, link_args: '-Wl,--version-script=' + exports, link_depends: exports, install: true)
shared_dep = declare_dependency(link_with: shared, include_directories: public_headers)
meson.override_dependency('dspatch', shared_dep)
meson.override_find_program('patchrun', patchrun)
meson.override_find_program('patchc', patchc)

# The devices are loaded on demand, so a build with CUDA runs where there is no driver.
devices = []
if fibres.found()
  devices += shared_module('dspatch-emulator', emulator_sources, include_directories: [public_headers, private_headers],
    dependencies: fibres, override_options: ['optimization=2'], gnu_symbol_visibility: 'hidden',
    cpp_args: '-fno-sanitize=all', # The sanitizers cannot follow its fibres.
    install: true, install_dir: 'lib/dspatch')
endif
if nvcc.found()
  devices += custom_target('dspatch-cuda', input: cuda_source, output: 'libdspatch-cuda.so', depfile: 'cuda.d',
    command: [nvcc, nvcc_flags, '-MD', '-MF', '@DEPFILE@', '@INPUT@', '-o', '@OUTPUT@'],
    build_by_default: true, install: true, install_dir: 'lib/dspatch')
endif

subdir('hosts')
# It holds an engine of its own, so a bundle can be copied, and bundles of different releases share a host.
lv2_plugin = []
if lv2.found()
  exports = meson.current_source_dir() / 'hosts/lv2/exports.map'
  lv2_plugin += shared_module('dspatch-lv2', lv2_sources, dependencies: [tool_deps, lv2],
    link_args: '-Wl,--version-script=' + exports, link_depends: exports, install: true, install_dir: 'lib/dspatch')
endif

alias_target('programs', patchrun, patchc, bundled_plugins, devices, shared, lv2_plugin)

subdir('packaging')
alias_target('installed', patchrun, patchc, bundled_plugins, devices, shared, lv2_plugin, descriptions)

if not meson.is_subproject()
  subdir('tests')
  subdir('bench')
endif
