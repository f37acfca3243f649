"""Every reader and writer. A reader returns a result or raises `InputError` naming the file, line and cause."""
