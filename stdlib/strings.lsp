; The string functions that nearly every program uses.

(defun printstring (string)
  (let ((p string))
    (while (getchar p 0)
      (printchar (getchar p 0))
      (set! p (+ p 1)))
    (- p string)))

(defun readstring (string)
  (let ((p string) (last (%last-cell string)))
    (while (and (!= p last)
                (let ((c (readchar)))
                  (and (!= c #\newline) (setchar p 0 c))))
      (set! p (+ p 1)))
    (setchar p 0 0)
    string))

(defun strlen (string)
  (let ((p string))
    (while (getchar p 0)
      (set! p (+ p 1)))
    (- p string)))
