\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 x[0,1] + 2 x[a-b] - größe + e1 - 2 inflow + 0.5 name + 10 Constant
Subject To
 band[a-b,0]: x[0,1] - x[a-b] + name + Rgband[a-b,0] = 2.5
 link[a-b,0]: x[a-b] - inflow = 1
 floor[a-b,0]: größe + e1 + inflow - 0.001 name >= -8
 empty: <= 1
Lazy Constraints
 cap[a-b,0]: x[0,1] + x[a-b] <= 6
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 x[0,1] <= 4
 x[a-b] free
 -5 <= größe <= -1
 e1 = 2
 -infinity <= inflow <= 7
 name >= -4
 Rgband[a-b,0] <= 5.5
 Constant = 1
End
