; A centred triangle of stars.
(defun repeat (c n) (dotimes (i n) (printchar c)))
(define height (- (readchar) #\0))
(when (and (> height 0) (< height 10))
  (dotimes (row height)
    (repeat #\space (- height row 1))
    (repeat #\* (+ row row 1))
    (printchar #\newline)))
