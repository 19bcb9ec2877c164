"""Pictures of plain arrays. Only drawing one imports matplotlib."""
