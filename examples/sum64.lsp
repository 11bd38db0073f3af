; Adds two decimal numbers of 64 bits. Each is an array of eight bytes, the lowest first.
(defconst bytes 8)
(defconst term (makestring bytes))
(defconst total (makestring bytes))

; Reads digits into `term`: each multiplies it by ten and is added as the first carry.
(defun read-term ()
  (define carry (u8 (- (readchar) #\0)))
  (when (< carry 10)
    (dotimes (i bytes)
      (define product (+ (* (getchar term i) 10) carry))
      (setchar term i (u8 product))
      (set! carry (u8 (shr product 8))))
    (read-term)))

; Moves `term` into `total`, and leaves it 0 for the next number.
(defun add-term ()
  (define carry 0)
  (dotimes (i bytes)
    (define sum (+ (getchar total i) (getchar term i) carry))
    (setchar total i (u8 sum))
    (setchar term i 0)
    (set! carry (shr sum 8))))

; Divides `total` by ten, prints what is left of it, and then the remainder.
(defun print-total ()
  (let ((i bytes) (remainder 0) (left 0))
    (while (> i 0)
      (set! i (- i 1))
      (define part (+ (shl remainder 8) (getchar total i)))
      (set! left (bit-or left (setchar total i (u8 (/ part 10)))))
      (set! remainder (% part 10)))
    (when left (print-total))
    (printchar (+ #\0 remainder))))

(dotimes (n 2)
  (read-term)
  (add-term))
(print-total)
