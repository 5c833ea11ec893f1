Problem:    
Rows:       3
Columns:    4
Non-zeros:  5
Status:     UNBOUNDED
Objective:  OBJ = -2484.909091 (MAXimum)

   No.   Row name   St   Activity     Lower bound   Upper bound    Marginal
------ ------------ -- ------------- ------------- ------------- -------------
     1 balance_at_the_warehouse_0_from
                    NS         13667         13667             =     -0.181818 
     2 last_to      B              0                           3 
     3 r1_to        B       -1242.45                       -1234 

   No. Column name  St   Activity     Lower bound   Upper bound    Marginal
------ ------------ -- ------------- ------------- ------------- -------------
     1 amount_shipped_from_the_plant_2
                    NL             0             0             9      -4.45455 
     2 gain         NL             0             0                          50 
     3 x0           NL             0             0             9            -2 
     4 x1           B        1242.45             0          2000 

Karush-Kuhn-Tucker optimality conditions:

KKT.PE: max.abs.err = 2.27e-13 on row 3
        max.rel.err = 9.15e-17 on row 3
        High quality

KKT.PB: max.abs.err = 0.00e+00 on row 0
        max.rel.err = 0.00e+00 on row 0
        High quality

KKT.DE: max.abs.err = 4.44e-16 on column 4
        max.rel.err = 1.59e-16 on column 1
        High quality

KKT.DB: max.abs.err = 5.00e+01 on column 2
        max.rel.err = 5.00e+01 on column 2
        DUAL SOLUTION IS INFEASIBLE

End of output
