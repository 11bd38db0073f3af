//! The primitives that touch arrays, references and the outside world.

use super::terminal::Terminal;
use super::value::Value::{self, Number, Reference};
use super::{End, arithmetic};
use crate::front::tree::{Array, ArrayId, Primitive, Program};
use crate::support::fault::Fault;
use crate::support::source::Span;
use index_vec::IndexVec;

pub struct World<'a> {
    arrays: IndexVec<ArrayId, Vec<u8>>,
    pub terminal: Terminal<'a>,
}

impl<'a> World<'a> {
    pub fn new(program: &Program, terminal: Terminal<'a>) -> Self {
        let cells = |array: &Array| {
            let mut cells = array.text.clone().unwrap_or_default();
            cells.resize(array.length as usize, 0);
            cells
        };
        Self { arrays: program.arrays.iter().map(cells).collect(), terminal }
    }

    /// As on the plain host, every port is the terminal and no interrupt ever comes.
    pub fn apply(
        &mut self,
        primitive: Primitive,
        operands: &[Value],
        place: Span,
    ) -> Result<Value, End> {
        use Primitive as P;
        let bad_index = || End::Fault(Fault::IndexOutOfBounds, place);
        Ok(match (primitive, operands) {
            (
                P::Add,
                &[Reference { array, offset }, Number(n)]
                | &[Number(n), Reference { array, offset }],
            ) => Reference { array, offset: offset.wrapping_add(n) },
            (P::Sub, &[Reference { array, offset }, Number(n)]) => {
                Reference { array, offset: offset.wrapping_sub(n) }
            }
            (P::Eq, [a, b]) => Number((a == b).into()),
            (P::Ne, [a, b]) => Number((a != b).into()),
            (P::GetChar, &[string, index]) => {
                Number((*self.cell(string, index).ok_or_else(bad_index)?).into())
            }
            (P::SetChar, &[string, index, value]) => {
                *self.cell(string, index).ok_or_else(bad_index)? = value.number() as u8;
                value
            }
            (P::LastCell, &[Reference { array, .. }]) => {
                Reference { array, offset: self.arrays[array].len() as i32 - 1 }
            }
            (P::LastCell, _) => return Err(bad_index()),
            (P::ReadChar | P::PortIn, _) => Number(self.terminal.read()?.into()),
            (P::PrintChar | P::PortOut, &[.., value]) => {
                self.terminal.write(&[value.number() as u8])?;
                value
            }
            (P::ReadNumber, _) => Number(self.terminal.read_number()?),
            (P::PrintNumber, &[value]) => {
                let text = value.number().to_string();
                self.terminal.write(text.as_bytes())?;
                Number(text.len() as i32)
            }
            (P::MaskInterrupts(_), _) => Number(0),
            (P::Halt, _) => return Err(End::Finished),
            (P::Fault(fault), _) => return Err(End::Fault(fault, place)),
            (P::Asm(_), _) => return Err(End::NeedsMachine(place)),
            _ => {
                let numbers = [0, 1].map(|at| operands.get(at).map_or(0, |value| value.number()));
                let result = arithmetic(primitive, &numbers[..operands.len()]);
                Number(
                    result
                        .expect("the rest is arithmetic")
                        .map_err(|fault| End::Fault(fault, place))?,
                )
            }
        })
    }

    fn cell(&mut self, string: Value, index: Value) -> Option<&mut u8> {
        let Reference { array, offset } = string else { return None };
        self.arrays[array].get_mut(usize::try_from(offset.wrapping_add(index.number())).ok()?)
    }
}
