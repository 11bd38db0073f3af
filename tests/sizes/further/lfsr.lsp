; The period of a 16-bit Galois shift register.
(defun step (state)
  (if (bit-and state 1) (bit-xor (shr state 1) 0xB400) (shr state 1)))
(define state (step 1))
(define period 1)
(while (!= state 1)
  (set! state (step state))
  (set! period (u16 (+ period 1))))
(printnumber period)
