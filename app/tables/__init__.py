"""Reading the files that people bring, and writing CSV that is safe to open."""
