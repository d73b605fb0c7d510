"""What every part leans on: checks of arguments, threads, a cache, and smooth filling."""
