"""The LP format. `reader` makes an LP of the words in `syntax`, allowing for the `dialects` of known writers."""
