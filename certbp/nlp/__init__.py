"""Local solves of polynomial problems in floats, and the way from a floating point to an exact one."""
