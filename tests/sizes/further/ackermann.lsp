; Ackermann's function of two digits.
(defun ackermann (m n)
  (cond ((= m 0) (u8 (+ n 1)))
        ((= n 0) (ackermann (- m 1) 1))
        (else (ackermann (- m 1) (ackermann m (- n 1))))))
(printnumber (ackermann (bit-and (readchar) 15) (bit-and (readchar) 15)))
