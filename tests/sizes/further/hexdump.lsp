; The input in hexadecimal, eight bytes to a line.
(defun digit (d) (printchar (if (< d 10) (+ d #\0) (+ d 87))))
(define column 0)
(define c (readchar))
(while c
  (digit (/ c 16))
  (digit (% c 16))
  (set! column (% (+ column 1) 8))
  (printchar (if (= column 0) #\newline #\space))
  (set! c (readchar)))
