NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 G  ROWS#0  
 L  con0#1  
 E  ENDATA#2
 L  größe#3
COLUMNS
    x_0,1_#0  Obj       3
    x_0,1_#0  ROWS#0    1
    x_0,1_#0  con0#1    1
    x_0,1_#0  ENDATA#2  -1
    x_0,1_#0  größe#3  1
    name#1    Obj       2
    name#1    ROWS#0    1
    name#1    con0#1    1
    name#1    größe#3  3
    $a#2      Obj       -1
    $a#2      ENDATA#2  1
    RHS#3     Obj       1
    one#4     Obj       10
RHS
    RHS_V     ROWS#0    2
    RHS_V     con0#1    4
    RHS_V     ENDATA#2  -7
    RHS_V     größe#3  9
BOUNDS
 UP BOUND     x_0,1_#0  3
 FR BOUND     $a#2    
 LO BOUND     RHS#3     -5
 UP BOUND     RHS#3     -1
 FX BOUND     one#4     1
ENDATA
