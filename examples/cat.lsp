; Copies its input to its output for ever. The host ends the run when the input does.
(while 1
  (printchar (readchar)))
