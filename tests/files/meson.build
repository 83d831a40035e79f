suites += {'files': files('limits.cpp', 'ordinary.cpp', 'outputs.cpp',
  '../fuzz/replay.cpp', '../fuzz/targets.cpp', '../../plugins/room/obj_text.cpp')}
