c Problem:    
c Rows:       3
c Columns:    4
c Non-zeros:  5
c Status:     INFEASIBLE (FINAL)
c Objective:  OBJ = -2484.909091 (MAXimum)
c
s bas 3 4 n i -2484.90909090909
i 1 s 13667 -0.181818181818182
i 2 b 0 0
i 3 b -1242.45454545455 0
j 1 l 0 -4.45454545454545
j 2 l 0 50
j 3 l 0 -2
j 4 b 1242.45454545455 0
e o f
