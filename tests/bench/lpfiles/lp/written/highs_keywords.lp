\ File written by HiGHS .lp file handler
max
 obj: +3 nan +2 inf -1 gen +1 infinity -2 semi +0.5 sos  +10
st
 r0: +1 nan +1 inf <= +6
 r1lo: +1 nan -1 inf +1 sos >= -3
 r1up: +1 nan -1 inf +1 sos <= +2.5
 r2: +1 inf -1 semi = +1
 r3: +1 gen +1 infinity +1 semi -0.001 sos >= -8
 r4: <= +1
bounds
 nan <= 4
 inf free
 -5 <= gen <= -1
 infinity = 2
 -inf <= semi <= 7
 -4 <= sos
end
