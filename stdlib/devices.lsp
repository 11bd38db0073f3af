; Names for the ports of the devices that `tlc run --device` attaches.

; --device random
(defun random-byte () (port-in 1))

; --device screen: 16 rows of 16 cells, each named by the byte 16 * row + column.
(defun poll-key () (port-in 2))
(defun move-cursor (cell) (port-out 3 cell))
(defun under-cursor () (port-in 4))
(defun draw (character) (port-out 4 character))
(defun show-frame (hundredths) (port-out 5 hundredths))
