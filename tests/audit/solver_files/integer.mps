NAME        
ROWS
 N  Obj     
 L  balance_at_the_warehouse_0
 L  balance_at_the_warehouse_1
 L  last    
COLUMNS
    MARK0000  'MARKER'                 'INTORG'
    amount_shipped_from_the_plant_0  Obj       -2
    amount_shipped_from_the_plant_0  balance_at_the_warehouse_0  -3
    amount_shipped_from_the_plant_0  balance_at_the_warehouse_1  0.5
    x1        Obj       -2
    x1        balance_at_the_warehouse_0  11
    x1        balance_at_the_warehouse_1  3
    amount_shipped_from_the_plant_2  Obj       -1
    x3        Obj       -5
    x4        Obj       -1
    x4        balance_at_the_warehouse_0  -7
    x4        balance_at_the_warehouse_1  -3
    MARK0001  'MARKER'                 'INTEND'
    gain      Obj       -50
    gain      last      1
RHS
    RHS_V     Obj       -7
    RHS_V     balance_at_the_warehouse_0  13
    RHS_V     balance_at_the_warehouse_1  16.5
    RHS_V     last      3
RANGES
    RANGE     balance_at_the_warehouse_1  4
BOUNDS
 UI BOUND     amount_shipped_from_the_plant_0  9
 UI BOUND     x1        9
 LI BOUND     amount_shipped_from_the_plant_2  2
 UI BOUND     amount_shipped_from_the_plant_2  7
 UI BOUND     x3        9
 LI BOUND     x4        -4
 UI BOUND     x4        5
ENDATA
