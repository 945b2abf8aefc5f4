"""The example scans, which are installed as `nfff_examples` for `nfff examples` to copy out."""
