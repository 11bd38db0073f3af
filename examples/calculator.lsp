; A pocket calculator on numbers from 0 to 65535. It works from left to right, so `2 + 3 * 4 =`
; prints 20. Put a space after each number. `=` shows the total, and an unknown operator ends it.
(defun operand () (u16 (readnumber)))

(defun calculate (total)
  (define operator (readchar))
  (if (= operator #\=)
      (do (printnumber total)
          (printchar #\newline)
          (calculate (operand)))
      (let ((n (operand)))
        (calculate
          (u16 (cond ((= operator #\+) (+ total n))
                     ((= operator #\-) (- total n))
                     ((= operator #\*) (* total n))
                     ((= operator #\/) (/ total n))
                     (else (halt))))))))

(calculate (operand))
