"""Starting gdb, and telling editors how Tenure is compiled."""
