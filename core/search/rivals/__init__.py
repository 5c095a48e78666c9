"""The optimisers that the paper compares RMO-QPSO with. Their defaults are its Table 1.

Each minimises `fitness.rank` and runs until the session ends it, so its schedules follow the share
of the budget spent. The session's archive makes a front of all that it evaluated.
"""
