"""The `breakline` command."""
