NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  ROWS    
 E  ENDATA  
 L  größe 
 N  r_ekk0  
COLUMNS
    x[0,1]    Obj       3
    x[0,1]    ROWS      1
    x[0,1]    ENDATA    -1
    x[0,1]    größe   1
    x[0,1]    r_ekk0    1
    name      Obj       2
    name      ROWS      1
    name      größe   3
    $a        Obj       -1
    $a        ENDATA    1
    RHS       Obj       1
    idle      Obj       0
RHS
    RHS_V     Obj       -10
    RHS_V     ROWS      4
    RHS_V     ENDATA    -7
    RHS_V     größe   9
RANGES
    RANGE     ROWS      2
BOUNDS
 UP BOUND     x[0,1]    3
 FR BOUND     $a      
 LO BOUND     RHS       -5
 UP BOUND     RHS       -1
ENDATA
