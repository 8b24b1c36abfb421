"""Other people's bytes: links, instruments, files, and a simulator of them."""
