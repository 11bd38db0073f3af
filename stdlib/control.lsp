; Control forms that cost nothing as macros.

(defmacro when (condition &rest body)
  `(if ,condition (do ,@body)))

(defmacro unless (condition &rest body)
  `(if ,condition 0 (do ,@body)))

(defmacro not (x)
  `(if ,x 0 1))

; The empty `let`s make the count and the body scopes of their own.
(defmacro dotimes ((name count) &rest body)
  `(let ((limit (let () ,count)) (,name 0))
     (while (< ,name limit)
       (let () ,@body)
       (set! ,name (+ ,name 1)))))
