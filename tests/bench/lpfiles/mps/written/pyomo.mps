* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME unknown
OBJSENSE
 MAX
ROWS
 N  o
 G  r_l_ROWS_
 L  r_u_ROWS_
 E  c_e_ENDATA_
 L  c_u_RHS_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(_a) o -1
     x(_a) c_e_ENDATA_ 1
     x(RHS) o 1
     x(name) o 2
     x(name) r_l_ROWS_ 1
     x(name) r_u_ROWS_ 1
     x(name) c_u_RHS_ 3
     x(_x(0_1)_) o 3
     x(_x(0_1)_) r_l_ROWS_ 1
     x(_x(0_1)_) r_u_ROWS_ 1
     x(_x(0_1)_) c_e_ENDATA_ -1
     x(_x(0_1)_) c_u_RHS_ 1
     ONE_VAR_CONSTANT o 10
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS r_l_ROWS_ 2
     RHS r_u_ROWS_ 4
     RHS c_e_ENDATA_ -7
     RHS c_u_RHS_ 9
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 FR BOUND x(_a)
 LO BOUND x(RHS) -5
 UP BOUND x(RHS) -1
 LO BOUND x(name) 0
 LO BOUND x(_x(0_1)_) 0
 UP BOUND x(_x(0_1)_) 3
ENDATA
