; A guessing game.   tlc run examples/guess.lsp --device random
(include "lib/devices.lsp")

; Throwing away the bytes that are too large keeps every number equally likely.
(defun pick-secret ()
  (define n (bit-and (random-byte) 127))
  (if (< n 100) n (pick-secret)))

(defun play (secret)
  (printstring "? ")
  (define guess (u8 (readnumber)))
  (if (= guess secret)
      (printstring "Yes!\n")
      (do (printstring (if (< guess secret) "Higher\n" "Lower\n"))
          (play secret))))

(printstring "Guess my number, 0 to 99.\n")
(play (pick-secret))
