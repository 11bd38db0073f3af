; Snake.   tlc run examples/snake.lsp --device screen --device random
; Steer with the arrows or w, a, s and d. The edges wrap around, and biting yourself ends the game.
;
; The screen is the only record of the snake. Each segment is drawn as an arrow that points at the
; next one, so the tail finds its way by reading them.
(include "lib/devices.lsp")

(defconst empty 0)
(defconst food #\*)

(defun neighbour (cell arrow)
  (define moved
    (+ cell (cond ((= arrow #\^) -16) ((= arrow #\v) 16) ((= arrow #\<) -1) (else 1))))
  ; Of the four arrows, only `<` and `>` come before `?`. They must not change the row.
  (if (< arrow #\?)
      (bit-or (bit-and cell 0xF0) (bit-and moved 0x0F))
      (u8 moved)))

(defun look (cell)
  (move-cursor cell)
  (under-cursor))

(defun place-food ()
  (while (look (random-byte)))
  (draw food))

(defun steer (arrow)
  (define key (poll-key))
  (cond ((= key #\w) #\^)
        ((= key #\a) #\<)
        ((= key #\s) #\v)
        ((= key #\d) #\>)
        (else arrow)))

(let ((head 0x88) (tail 0x88) (arrow #\>) (found food))
  (while (or (= found empty) (= found food))
    (move-cursor head)
    (draw #\@)
    (when found (place-food))
    (show-frame 15)

    (move-cursor head)
    (draw (set! arrow (steer arrow)))
    (unless found
      (define way (look tail))
      (draw empty)
      (set! tail (neighbour tail way)))
    (set! head (neighbour head arrow))
    (set! found (look head))))

(printstring "Game over\n")
