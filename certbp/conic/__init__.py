"""From a polynomial inequality to a floating semidefinite program, and its solution. Nothing here is trusted."""
