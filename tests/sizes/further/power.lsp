; A power in 16 bits, by squaring.
(defun power (base exponent result)
  (if (= exponent 0)
      result
      (power (u16 (* base base))
             (/ exponent 2)
             (if (= (% exponent 2) 1) (u16 (* result base)) result))))
(printnumber (power (u8 (readnumber)) (u8 (readnumber)) 1))
