solution status: optimal solution found
objective value:                                 -222
x3                                                  9 	(obj:-5)
amount_shipped_from_the_plant_2                     7 	(obj:-1)
x1                                                  4 	(obj:-2)
amount_shipped_from_the_plant_0                     9 	(obj:-2)
x4                                                  1 	(obj:-1)
gain                                                3 	(obj:-50)
