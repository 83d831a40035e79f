suites += {
  'sheet': files('instruments.cpp', 'sheets.cpp', 'stress.cpp'),
  'air': files('boxes.cpp', '../scheduler/team.cpp'),
  'air_import': files('ness.cpp'),
}
