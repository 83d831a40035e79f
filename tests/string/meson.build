suites += {
  'string': files('bodies.cpp', 'bowing.cpp', 'contacts.cpp', 'players.cpp', 'random.cpp'),
  'string_import': files('ness.cpp'),
}
