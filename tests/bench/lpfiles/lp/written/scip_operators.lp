\ SCIP STATISTICS
\   Problem name     : model
\   Variables        : 6 (0 binary, 0 integer, 0 implicit integer, 6 continuous)
\   Constraints      : 5
Maximize
 Obj: +3 x[New York] +2 a-b -1 1st +1 x[1:2] -2 x[a+b] +0.5 x[<5] +10
Subject to
 cap: +1 x[New York] +1 a-b <= +6
 band_lhs: +1 x[New York] -1 a-b +1 x[<5] >= -3
 band_rhs: +1 x[New York] -1 a-b +1 x[<5] <= +2.5
 link: +1 a-b -1 x[a+b] = +1
 floor: +1 1st +1 x[1:2] +1 x[a+b] -0.001 x[<5] >= -8
 empty: <= +1
Bounds
 0 <= x[New York] <= 4
 a-b free
 -5 <= 1st <= -1
 2 <= x[1:2] <= 2
 -inf <= x[a+b] <= 7
 -4 <= x[<5]
End
