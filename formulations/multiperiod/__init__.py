"""The applications of chapter 3 on a scenario tree.

Each module has a `SENSE`; `formulate`, which adds the transformed problem to a tree; `first_decision`; and
`play`, which follows a policy through the original, truncated dynamics.
"""
