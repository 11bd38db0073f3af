; Prints a line backward, with one level of recursion for each byte.
(defun reverse ()
  (define c (readchar))
  (when (> c #\newline)
    (reverse)
    (printchar c)))
(reverse)
