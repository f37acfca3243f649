"""Readers for users' files. Each returns a result or raises `InputError` naming the file, line and cause."""
