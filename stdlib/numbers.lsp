; Small arithmetic, and other ways to print a number.

(defun abs (x) (if (< x 0) (- x) x))
(defun min (x y) (if (< x y) x y))
(defun max (x y) (if (< x y) y x))

; Prints the low digits of x, from 1 to 8 of them, and yields their count.
(defun printhex (x digits)
  (let ((left digits))
    (while (> left 0)
      (set! left (- left 1))
      (let ((digit (bit-and (shr x (* 4 left)) 15)))
        (printchar (+ digit (if (< digit 10) #\0 (- #\A 10))))))
    digits))

; Halving first makes the division by ten a signed one.
(defun printunsigned (x)
  (let ((tens (/ (bit-and (shr x 1) 0x7FFFFFFF) 5)))
    (let ((count (if tens (printnumber tens) 0)))
      (printchar (+ #\0 (- x (* tens 10))))
      (+ count 1))))
