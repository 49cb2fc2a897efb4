\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 x[New_York] + 2 a-b - a*b + x[[1]] - 2 x[a+b] + 0.5 x[<5] + 10 Constant
Subject To
 band[a-b,0]: x[New_York] - a-b + x[<5] + Rgband[a-b,0] = 2.5
 link[a-b,0]: a-b - x[a+b] = 1
 floor[a-b,0]: a*b + x[[1]] + x[a+b] - 0.001 x[<5] >= -8
 empty: <= 1
Lazy Constraints
 cap[a-b,0]: x[New_York] + a-b <= 6
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[New_York] <= 4
 a-b free
 -5 <= a*b <= -1
 x[[1]] = 2
 -infinity <= x[a+b] <= 7
 x[<5] >= -4
 Rgband[a-b,0] <= 5.5
 Constant = 1
End
