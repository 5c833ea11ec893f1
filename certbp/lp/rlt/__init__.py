"""Linear relaxations of a polynomial system on a box, and the interval leaves that their multipliers give.

Each variable is written as anchor + scale * t with t in [0, 1], and each monomial in t is a column. Products of the
factors t and 1 - t then have the same coefficients on every box, and a small box is as well scaled as a large one.
"""
