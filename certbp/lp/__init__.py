"""Linear and convex quadratic programs. Every floating result is only a hint."""
