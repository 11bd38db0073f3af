//! The character screen.

use core::fmt::{self, Write};

/// 16 rows of 16 characters, so that one byte names a cell. Every cell starts as 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    cells: [u8; 256],
    pub(super) cursor: u8,
}

impl Default for Screen {
    fn default() -> Self {
        Self { cells: [0; 256], cursor: 0 }
    }
}

impl Screen {
    /// The count of columns, and of rows.
    pub const SIDE: usize = 16;

    /// The rows from the top, as they look: a byte that is not printable ASCII shows as a space.
    pub fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = char>> {
        let look = |&cell: &u8| if cell.is_ascii_graphic() { char::from(cell) } else { ' ' };
        self.cells.chunks(Self::SIDE).map(move |row| row.iter().map(look))
    }

    pub(super) fn cell(&mut self) -> &mut u8 {
        &mut self.cells[usize::from(self.cursor)]
    }
}

/// The rows inside a border, each ending in a newline.
impl fmt::Display for Screen {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "+{:-<1$}+", "", Self::SIDE)?;
        for mut row in self.rows() {
            f.write_char('|')?;
            row.try_for_each(|character| f.write_char(character))?;
            f.write_str("|\n")?;
        }
        writeln!(f, "+{:-<1$}+", "", Self::SIDE)
    }
}
