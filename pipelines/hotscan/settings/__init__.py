"""Everything that a user can set, declared once. Nothing here imports a heavy library."""
