; Guess a number, and hear whether it is too high or too low.
(defconst secret 42)
(defun play (tries)
  (printstring "Your guess? ")
  (define guess (u8 (readnumber)))
  (cond ((< guess secret) (printstring "Too low.\n") (play (u8 (+ tries 1))))
        ((> guess secret) (printstring "Too high.\n") (play (u8 (+ tries 1))))
        (else (printstring "Right, in ") (printnumber tries) (printstring " tries.\n"))))
(play 1)
