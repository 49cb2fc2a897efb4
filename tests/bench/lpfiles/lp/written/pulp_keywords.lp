\* m *\
Maximize
OBJ: 0.5 bin - 2 bounds + 3 end + 2 free - min + st
Subject To
_C1: end + free <= 6
_C2: bin + end - free >= -3
_C3: bin + end - free <= 2.5
_C4: - bounds + free = 1
_C5: - 0.001 bin + bounds + min + st >= -8
Bounds
 -4 <= bin
 -inf <= bounds <= 7
 end <= 4
 free free
 -5 <= min <= -1
 st = 2
End
