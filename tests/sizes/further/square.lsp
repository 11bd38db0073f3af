; The square of a signed 32-bit number.
(define n (readnumber))
(printnumber (* n n))
