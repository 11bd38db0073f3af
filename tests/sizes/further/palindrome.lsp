; Does a line read the same backwards?
(define line (readstring (makestring 40)))
(defun mirrored (s i j)
  (cond ((>= i j) 1)
        ((= (getchar s i) (getchar s j)) (mirrored s (+ i 1) (- j 1)))
        (else 0)))
(printstring (if (mirrored line 0 (- (strlen line) 1)) "palindrome" "not a palindrome"))
