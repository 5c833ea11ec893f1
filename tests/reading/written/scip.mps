* SCIP STATISTICS
*   Problem name     : drawn
*   Variables        : 5 (0 binary, 3 integer, 0 implicit integer, 2 continuous)
*   Constraints      : 3
NAME          drawn
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  r0 
 L  r1 
 L  r2 
COLUMNS
    INTSTART  'MARKER'                            'INTORG'                           
    n         Obj                             -2  r0                               1 
    b         Obj                             -3  r1                               1 
    k         r1                               1  Obj                              5 
    INTEND    'MARKER'                            'INTEND'                           
    x         r0                               2  Obj                              1 
    y(a,2)    Obj                            0.5  r1                               1 
RHS
    RHS       r0                               4  r1                              -1 
    RHS       r2                               3  Obj                             -7 
RANGES
    RANGE     r0                               3 
BOUNDS
 UP Bound     b                                1 
 LO Bound     n                               -3 
 UP Bound     n                               -1 
 FX Bound     k                                1 
 FR Bound     y(a,2)                             
 MI Bound     x                                  
 UP Bound     x                                4 
ENDATA