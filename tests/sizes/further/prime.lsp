; Is a 16-bit number prime?
(defun prime (n d)
  (cond ((>= d n) 1)
        ((= (% n d) 0) 0)
        (else (prime n (+ d 1)))))
(define n (u16 (readnumber)))
(printstring (if (and (> n 1) (prime n 2)) "prime\n" "not prime\n"))
