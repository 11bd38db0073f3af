; Shift capital letters by the key that comes first.
(define key (% (u8 (readnumber)) 26))
(defun shift (c key)
  (if (and (>= c #\A) (<= c #\Z))
      (+ #\A (% (+ (- c #\A) key) 26))
      c))
(define c (readchar))
(while c
  (printchar (shift c key))
  (set! c (readchar)))
