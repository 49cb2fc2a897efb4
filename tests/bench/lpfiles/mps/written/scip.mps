* SCIP STATISTICS
*   Problem name     : model
*   Variables        : 5 (0 binary, 0 integer, 0 implicit integer, 5 continuous)
*   Constraints      : 3
NAME          model
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  ROWS 
 E  ENDATA 
 L  größe 
COLUMNS
    x[0,1]    Obj                              3  ENDATA                          -1 
    x[0,1]    größe                          1  ROWS                             1 
    name      Obj                              2  ROWS                             1 
    name      größe                          3 
    $a        Obj                             -1  ENDATA                           1 
    RHS       Obj                              1 
    idle      Obj                              0 
RHS
    RHS       ROWS                             4  ENDATA                          -7 
    RHS       größe                          9  Obj                            -10 
RANGES
    RANGE     ROWS                             2 
BOUNDS
 UP Bound     x[0,1]                           3 
 PL Bound     name                               
 FR Bound     $a                                 
 LO Bound     RHS                             -5 
 UP Bound     RHS                             -1 
 PL Bound     idle                               
ENDATA