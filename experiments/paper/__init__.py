"""The experiments of Werner, Ide and Sornette, and three that go beyond them.

`compute` makes results, `store` keeps them, `draw` and `table` show them. Run
`python -m experiments.paper --help`.
"""
