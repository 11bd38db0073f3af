; Vectors, beyond what the compiler itself provides.

(defun make-vector (length fill) (%allocate-vector length fill))

(defun list->vector (xs)
  (if (null? xs)
      (vector)
      (let ((result (make-vector (length xs) (car xs))) (index 0))
        (%each (x xs)
          (vector-set! result index x)
          (set! index (+ index 1)))
        result)))

(defun vector->list (vector)
  (let ((result ()))
    (for (i (- (vector-length vector) 1) -1 -1)
      (set! result (cons (vector-ref vector i) result)))
    result))

(defun vector-fill! (vector x)
  (dotimes (i (vector-length vector)) (vector-set! vector i x)))

(defun vector-for-each (f vector)
  (dotimes (i (vector-length vector)) (f (vector-ref vector i))))

(defun vector-map (f vector) (list->vector (map f (vector->list vector))))
(defun vector-copy (vector) (list->vector (vector->list vector)))
(defun vector-append (a b) (list->vector (append (vector->list a) (vector->list b))))
