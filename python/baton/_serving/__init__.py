"""Serves `party --exec`: the dry run, the steps of a real run, and the way back from them.

The process that `party` starts never runs the function. It hands each run to a runner, a process of
its own, and keeps frozen copies of that as snapshots.
"""
