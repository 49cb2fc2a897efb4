\ LP format - for model browsing. Use MPS format to capture full model detail.
Maximize
  3 end + 2 free - min + st - 2 bounds + 0.5 bin + 10 Constant
Subject To
 band[a-b,0]: end - free + bin + Rgband[a-b,0] = 2.5
 link[a-b,0]: free - bounds = 1
 floor[a-b,0]: min + st + bounds - 0.001 bin >= -8
 empty: <= 1
Lazy Constraints
 cap[a-b,0]: end + free <= 6
Bounds
\ Note: variable lower bounds are 0 unless specified otherwise
 end <= 4
 free free
 -5 <= min <= -1
 st = 2
 -infinity <= bounds <= 7
 bin >= -4
 Rgband[a-b,0] <= 5.5
 Constant = 1
End
