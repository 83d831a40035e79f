sources += files(
  'buffers.cpp',
  'crew.cpp',
  'groups.cpp',
  'tasks.cpp',
  'team.cpp',
  'teamwork.cpp',
)
