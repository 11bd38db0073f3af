; How often each digit occurs.
(define counts (makestring 9))
(define c (readchar))
(while c
  (when (and (>= c #\0) (<= c #\9))
    (define digit (- c #\0))
    (setchar counts digit (u8 (+ (getchar counts digit) 1))))
  (set! c (readchar)))
(dotimes (digit 10)
  (printnumber digit)
  (printstring ": ")
  (dotimes (i (getchar counts digit)) (printchar #\#))
  (printchar #\newline))
