* Problem:    drawn
* Class:      MIP
* Rows:       3
* Columns:    5 (3 integer, 1 binary)
* Non-zeros:  5
* Format:     Fixed MPS
*
NAME          drawn
ROWS
 N  R0000000
 E  r0
 L  r1
 L  r2
COLUMNS
    x         R0000000             1   r0                   2
    M0000001  'MARKER'                 'INTORG'
    n         R0000000            -2   r0                   1
    b         R0000000            -3   r1                   1
    M0000002  'MARKER'                 'INTEND'
    y(a,2)    R0000000           0.5   r1                   1
    M0000003  'MARKER'                 'INTORG'
    k         R0000000             5   r1                   1
    M0000004  'MARKER'                 'INTEND'
RHS
    RHS1      R0000000             7   r0                   1
    RHS1      r1                  -1   r2                   3
RANGES
    RNG1      r0                   3
BOUNDS
 MI BND1      x       
 UP BND1      x                    4
 LO BND1      n                   -3
 UP BND1      n                   -1
 UP BND1      b                    1
 FR BND1      y(a,2)  
 FX BND1      k                    1
ENDATA
