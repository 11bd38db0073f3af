; A multiplication table.
(dotimes (row 9)
  (dotimes (column 9)
    (define product (* (+ row 1) (+ column 1)))
    (when (< product 10) (printchar #\space))
    (printnumber product)
    (printchar #\space))
  (printchar #\newline))
