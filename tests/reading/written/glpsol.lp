\* Problem: drawn *\

Maximize
 cost: + x - 2 n - 3 b + 0.5 y(a,2) + 5 k
\* constant term = 7 *\

Subject To
 r0: + 2 x + n - ~r_1 = 1
 r1: + b + y(a,2) + k <= -1
 r2: 0 x <= 3

Bounds
 0 <= ~r_1 <= 3
 -Inf <= x <= 4
 -3 <= n <= -1
 0 <= b <= 1
 y(a,2) free
 k = 1

Generals
 n
 b
 k

End
