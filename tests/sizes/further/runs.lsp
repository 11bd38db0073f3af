; Run-length encoding: "aaab" becomes "3a1b".
(defun encode (previous count)
  (define c (readchar))
  (cond ((= c previous) (encode c (u8 (+ count 1))))
        (else (printnumber count)
              (printchar previous)
              (when c (encode c 1)))))
(encode (readchar) 1)
