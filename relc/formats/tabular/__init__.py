"""The parts behind `relc.formats.tables`.

A file becomes a `Grid` of cells, `layout` finds the `Table` in it, and `numbers` and `timeline` read
its columns. Cells are grouped by *shape*, their text with every digit replaced by 0. A column has few
shapes, so each is examined with care once, and its cells are then converted together.
"""
