"""Where bytes live: files, folders, globs and pipes, and writing whole or not at all."""
