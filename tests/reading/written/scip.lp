\ SCIP STATISTICS
\   Problem name     : drawn
\   Variables        : 5 (0 binary, 3 integer, 0 implicit integer, 2 continuous)
\   Constraints      : 3
Maximize
 Obj: -3 b -2 n +5 k +0.5 y(a,2) +1 x +7
Subject to
 r0_lhs: +2 x +1 n >= +1
 r0_rhs: +2 x +1 n <= +4
 r1: +1 b +1 y(a,2) +1 k <= -1
 r2: <= +3
Bounds
 0 <= b <= 1
 -3 <= n <= -1
 1 <= k <= 1
 y(a,2) free
 -inf <= x <= 4
Generals
 b n k
End
