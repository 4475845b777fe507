"""Result folders: a study's definition, its checkpoints and its table."""
