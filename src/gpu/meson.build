sources += files('air.cpp', 'body.cpp', 'loader.cpp', 'modal.cpp', 'plate.cpp', 'tape.cpp')

emulator_sources = files('emulator/device.cpp', 'emulator/grid.cpp')
fibres = dependency('boost', modules: ['context'], static: true, required: false, include_type: 'system')

cuda_source = files('cuda/device.cu')
nvcc = find_program('nvcc', '/usr/local/cuda/bin/nvcc', required: get_option('cuda'))
nvcc_flags = [
  '-std=c++20', '-O3', '--shared', '--expt-relaxed-constexpr', '-arch=all-major',
  '-I' + meson.project_source_root() / 'include', '-I' + meson.project_source_root() / 'src',
  '-Xcompiler=-fPIC,-fvisibility=hidden,-Wall,-Wextra', '-Xptxas=-warn-spills',
] + (get_option('werror') ? ['--Werror=all-warnings', '-Xcompiler=-Werror', '-Xptxas=-Werror'] : [])
