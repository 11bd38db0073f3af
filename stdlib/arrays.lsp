; Arrays of 16- and 32-bit numbers, kept in byte arrays with the low byte first.

; The byte that `makestring` adds is too few for one more element, so bad indexes still fault.
(defmacro makearray16 (length) `(makestring (* 2 ,length)))
(defmacro makearray32 (length) `(makestring (* 4 ,length)))

; From 0 to 65535. `i16` makes it signed.
(defun get16 (array index)
  (let ((p (+ array index index)))
    (bit-or (getchar p 0) (shl (getchar p 1) 8))))

(defun set16 (array index value)
  (let ((p (+ array index index)))
    (setchar p 0 (u8 value))
    (setchar p 1 (u8 (shr value 8)))
    value))

(defun get32 (array index)
  (let ((p (+ array (* 4 index))))
    (bit-or (getchar p 0) (shl (getchar p 1) 8) (shl (getchar p 2) 16) (shl (getchar p 3) 24))))

(defun set32 (array index value)
  (let ((p (+ array (* 4 index))))
    (setchar p 0 (u8 value))
    (setchar p 1 (u8 (shr value 8)))
    (setchar p 2 (u8 (shr value 16)))
    (setchar p 3 (u8 (shr value 24)))
    value))
