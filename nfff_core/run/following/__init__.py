"""Transforming a scan again and again while it is measured.

`follower` has the loop that watches the file, `stopping_rule` says when the scan is good enough, and `options` declares
the level to reach and the time after which the scanner has stalled.
"""
