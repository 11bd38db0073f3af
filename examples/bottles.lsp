; The song of the 99 bottles of beer.
(defun bottles (n)
  (if n (printnumber n) (printstring "No more"))
  (printstring " bottle")
  (unless (= n 1) (printchar #\s))
  (printstring " of beer"))

(defun on-the-wall (n)
  (bottles n)
  (printstring " on the wall"))

(define n 99)
(while (> n 0)
  (on-the-wall n)
  (printstring ", ")
  (bottles n)
  (printstring ".\nTake one down, pass it around.\n")
  (on-the-wall (set! n (- n 1)))
  (printstring ".\n\n"))
