"""Speed and memory, beside other stream processors. Run with `make bench`."""
