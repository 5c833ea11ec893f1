c Problem:    
c Rows:       3
c Columns:    6
c Non-zeros:  7
c Status:     INTEGER OPTIMAL
c Objective:  Obj = -236 (MINimum)
c
s mip 3 6 o -236
i 1 10
i 2 13.5
i 3 3
j 1 9
j 2 4
j 3 7
j 4 9
j 5 1
j 6 3
e o f
