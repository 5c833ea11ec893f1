NAME          drawn   
ROWS
 N  OBJROW
 L  r0
 L  r1
 L  r2
COLUMNS
    x         OBJROW    1.             r0        2.          
    n         OBJROW     -2.           r0        1.          
    b         OBJROW     -3.           r1        1.          
    y(a,2)    OBJROW    0.5            r1        1.          
    k         OBJROW    5.             r1        1.          
RHS
    RHS       OBJROW     -7.           r0        4.          
    RHS       r1         -1.           r2        3.          
RANGES
    RANGE     r0        3.          
BOUNDS
 MI BOUND     x               -1e+30
 UP BOUND     x         4.          
 LO BOUND     n          -3.        
 UI BOUND     n          -1.        
 BV BOUND     b         1.          
 FR BOUND     y(a,2)           1e+30
 FX BOUND     k         1.          
ENDATA
