; Promises and streams. A promise is a function that computes its value once.

(defun %promise (compute)
  (let ((value 0))
    (lambda ()
      (when compute
        (set! value (compute))
        (set! compute 0))
      value)))

(defmacro delay (value) `(%promise (lambda () ,value)))
(defmacro cons-stream (first rest) `(cons ,first (delay ,rest)))

(defun force (promise) (if (procedure? promise) (promise) promise))
(defun stream-car (stream) (car stream))
(defun stream-cdr (stream) (force (cdr stream)))
(defun stream-first (stream) (car stream))
(defun stream-rest (stream) (stream-cdr stream))
(defun stream-pair? (x) (and (pair? x) (procedure? (cdr x))))
(defun stream-null? (stream) (null? stream))
