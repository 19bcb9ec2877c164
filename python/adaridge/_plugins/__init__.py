"""What a plugin implements, the registry, and the checks of its answers."""
