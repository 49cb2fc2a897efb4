NAME my model
OBJSENSE MAX
ROWS
 N  OBJ
 E  ROWS    
 E  ENDATA  
LAZYCONS
 L  größe 
COLUMNS
    C0(3)     OBJ       3
    C0(3)     ROWS      1
    C0(3)     ENDATA    -1
    C0(3)     größe   1
    C1(2)     OBJ       2
    C1(2)     ROWS      1
    C1(2)     größe   3
    C2(1)     OBJ       -1
    C2(1)     ENDATA    1
    C3(0)     OBJ       1
    C4(0)     OBJ       0
    C5(1)     ROWS      1
RHS
    RHS1      OBJ       -10
    RHS1      ROWS      4
    RHS1      ENDATA    -7
    RHS1      größe   9
BOUNDS
* Note: variable lower bounds are 0 unless specified otherwise
 UP BND1      C0(3)     3
 FR BND1      C2(1)   
 LO BND1      C3(0)     -5
 UP BND1      C3(0)     -1
 UP BND1      C5(1)     2
ENDATA
