\Problem name: drawn

Minimize
OBJROW: x -2 n -3 b + 0.50000 y(a,2) + 5 k
Subject To
r0:  2 x + n <= 4
r0_low: 2 x + n >= 1
r1:  b + y(a,2) + k <= -1
r2:  <= 3
Bounds
x <= 4
 x Free
 -3 <= n <= -1
 0 <= b <= 1
 y(a,2) Free
 1 <= k <= 1
Integers
n b k 
End
