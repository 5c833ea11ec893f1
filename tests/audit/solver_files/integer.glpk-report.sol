Problem:    
Rows:       3
Columns:    6 (5 integer, 0 binary)
Non-zeros:  7
Status:     INTEGER OPTIMAL
Objective:  Obj = -236 (MINimum)

   No.   Row name        Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 balance_at_the_warehouse_0
                                  10                          13 
     2 balance_at_the_warehouse_1
                                13.5          12.5          16.5 
     3 last                        3                           3 

   No. Column name       Activity     Lower bound   Upper bound
------ ------------    ------------- ------------- -------------
     1 amount_shipped_from_the_plant_0
                    *              9             0             9 
     2 x1           *              4             0             9 
     3 amount_shipped_from_the_plant_2
                    *              7             2             7 
     4 x3           *              9             0             9 
     5 x4           *              1            -4             5 
     6 gain                        3             0               

Integer feasibility conditions:

KKT.PE: max.abs.err = 0.00e+00 on row 0
        max.rel.err = 0.00e+00 on row 0
        High quality

KKT.PB: max.abs.err = 0.00e+00 on row 0
        max.rel.err = 0.00e+00 on row 0
        High quality

End of output
