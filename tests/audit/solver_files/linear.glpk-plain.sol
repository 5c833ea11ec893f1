c Problem:    
c Rows:       3
c Columns:    4
c Non-zeros:  5
c Status:     OPTIMAL
c Objective:  OBJ = -2334.909091 (MAXimum)
c
s bas 3 4 f f -2334.90909090909
i 1 s 13667 -0.181818181818182
i 2 u 3 50
i 3 b -1242.45454545455 0
j 1 l 0 -4.45454545454545
j 2 b 3 0
j 3 l 0 -2
j 4 b 1242.45454545455 0
e o f
