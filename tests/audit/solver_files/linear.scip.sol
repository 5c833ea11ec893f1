solution status: optimal solution found
objective value:                     -2334.9090909091
gain                                                3 	(obj:50)
x1                                   1242.45454545455 	(obj:-2)
