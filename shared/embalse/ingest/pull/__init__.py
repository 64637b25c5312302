"""Takes series from API XM and SIMEM."""
