; The Fibonacci numbers that fit 16 bits. `u16` tells the compiler that two bytes are enough.
(defun fibonacci (this next)
  (printnumber this)
  (printchar #\newline)
  ; Once the sum has wrapped around, it is smaller than the number before it.
  (when (>= next this)
    (fibonacci next (u16 (+ this next)))))

(fibonacci 0 1)
