\* m *\
Maximize
OBJ: e1 - größe - 2 inflow + 0.5 name + 3 x_0,1_ + 2 x_a_b_
Subject To
_C1: x_0,1_ + x_a_b_ <= 6
_C2: name + x_0,1_ - x_a_b_ >= -3
_C3: name + x_0,1_ - x_a_b_ <= 2.5
_C4: - inflow + x_a_b_ = 1
_C5: e1 + größe + inflow - 0.001 name >= -8
Bounds
 e1 = 2
 -5 <= größe <= -1
 -inf <= inflow <= 7
 -4 <= name
 x_0,1_ <= 4
 x_a_b_ free
End
