\* Source Pyomo model name=unknown *\

max 
o:
+10 ONE_VAR_CONSTANT
+3 x(_x(0_1)_)
+2 x(_x(a_b)_)
-1 x(gr__e)
+1 x(e1)
-2 x(inflow)
+0.5 x(name)

s.t.

c_u_c(1)_:
+1 x(_x(0_1)_)
+1 x(_x(a_b)_)
<= 6

r_l_c(2)_:
+1 x(_x(0_1)_)
-1 x(_x(a_b)_)
+1 x(name)
>= -3

r_u_c(2)_:
+1 x(_x(0_1)_)
-1 x(_x(a_b)_)
+1 x(name)
<= 2.5

c_e_c(3)_:
+1 x(_x(a_b)_)
-1 x(inflow)
= 1

c_l_c(4)_:
+1 x(gr__e)
+1 x(e1)
+1 x(inflow)
-0.001 x(name)
>= -8

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= x(_x(0_1)_) <= 4
   -inf <= x(_x(a_b)_) <= +inf
   -5 <= x(gr__e) <= -1
   2 <= x(e1) <= 2
   -inf <= x(inflow) <= 7
   -4 <= x(name) <= +inf
end
