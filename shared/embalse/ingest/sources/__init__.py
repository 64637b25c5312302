"""A module for each layout. `layouts` says which one a file is in."""
