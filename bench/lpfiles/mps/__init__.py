"""The MPS format, free and fixed. Text is cut into `lines`, sorted into `sections`, and made an LP by `reader`."""
