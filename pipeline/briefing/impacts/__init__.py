"""What the outlook means for a target, such as rainfall: the chances of a low, a normal or a high season.

A *place* is a cell of a field, or a whole series. A *season* is three months, and belongs to the month and the year of
its middle. docs/impacts.md gives the method.
"""
