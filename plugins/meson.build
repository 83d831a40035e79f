bundled_plugins = []
