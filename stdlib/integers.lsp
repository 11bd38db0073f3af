; Scheme's functions on whole numbers.

(defun zero? (x) (= (+ x 0) 0))
(defun positive? (x) (> x 0))
(defun negative? (x) (< x 0))
(defun even? (x) (= (bit-and x 1) 0))
(defun odd? (x) (bit-and x 1))
(defun inc (x) (+ x 1))
(defun dec (x) (- x 1))
(defun add1 (x) (+ x 1))
(defun sub1 (x) (- x 1))
(defun square (x) (* x x))
(defun cube (x) (* x x x))

; These round toward zero. Where the signs agree, that is what `/` and `%` do.
(defun quotient (a b)
  (let ((q (/ a b)))
    (if (and (< q 0) (!= (< a 0) (< b 0)) (% a b)) (+ q 1) q)))

(defun remainder (a b)
  (let ((r (% a b)))
    (if (and (!= (< a 0) (< b 0)) r) (- r b) r)))

(defun truncate-quotient (a b) (quotient a b))
(defun truncate-remainder (a b) (remainder a b))
(defun floor-quotient (a b) (/ a b))
(defun floor-remainder (a b) (% a b))

(defun gcd (a b) (if (= b 0) (abs a) (gcd b (% a b))))
(defun lcm (a b) (if (or (= a 0) (= b 0)) 0 (abs (* a (/ b (gcd a b))))))

; A negative power is rounded as `/` rounds.
(defun expt (base power)
  (let ((result 1) (left (abs power)))
    (while left
      (when (odd? left) (set! result (* result base)))
      (set! left (bit-and (shr left 1) 0x7FFFFFFF))
      (when left (set! base (* base base))))
    (if (< power 0) (/ 1 result) result)))

(defun exact-integer-sqrt (n)
  (let ((root 0) (bit 0x8000))
    (while bit
      (let ((next (+ root bit)))
        (when (<= next (/ n next)) (set! root next)))
      (set! bit (shr bit 1)))
    root))

; Every number is whole already.
(defun floor (x) (+ x 0))
(defun ceiling (x) (+ x 0))
(defun round (x) (+ x 0))
(defun truncate (x) (+ x 0))
(defun exact (x) (+ x 0))
(defun inexact->exact (x) (+ x 0))
(defun exact? (x) (number? x))
(defun exact-integer? (x) (number? x))
(defun real? (x) (number? x))
