"""The course, which is installed as `nfff_examples.notebooks` for `nfff examples` to copy out."""
