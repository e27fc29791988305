"""Measures graftd beside its peers, in one run on one machine.

Everything runs in a private network namespace that has only loopback. Each server has one
worker thread and is pinned to one core; the load, and NSD as root, TLD and leaf, share another.
Servers take turns, round by round, so that a change in the machine's speed falls on all alike.
A figure is the median of its rounds.

`process` says how CPU time and memory are measured, `load` how replies are checked, and each
module of `workloads` what is asked.
"""
