//! The primitives that touch arrays, references and the outside world.

use super::memory::Memory;
use super::terminal::Terminal;
use super::value::Value::{self, Number, Reference};
use super::{End, arithmetic};
use crate::front::tree::Primitive;
use crate::support::fault::Fault;
use crate::support::source::Span;

pub struct World<'a> {
    pub memory: &'a mut Memory,
    pub terminal: Terminal<'a>,
}

impl World<'_> {
    /// As on the plain host, every port is the terminal and no interrupt ever comes.
    pub fn apply(
        &mut self,
        primitive: Primitive,
        operands: &[Value],
        place: Span,
    ) -> Result<Value, End> {
        use Primitive as P;
        let bad_index = || End::Fault(Fault::IndexOutOfBounds, place);
        let mut numbers = [0; 3];
        if !matches!(primitive, P::Data(_) | P::Eq | P::Ne) {
            for (index, operand) in operands.iter().enumerate() {
                numbers[index.min(2)] =
                    operand.number().ok_or(End::Fault(Fault::WrongType, place))?;
            }
        }
        Ok(match (primitive, operands) {
            (P::Data(op), _) => {
                self.memory.apply(op, operands).map_err(|fault| End::Fault(fault, place))?
            }
            (
                P::Add,
                &[Reference { array, offset }, Number(n)]
                | &[Number(n), Reference { array, offset }],
            ) => Reference { array, offset: offset.wrapping_add(n) },
            (P::Sub, &[Reference { array, offset }, Number(n)]) => {
                Reference { array, offset: offset.wrapping_sub(n) }
            }
            (P::Eq, &[a, b]) => Number(a.is(b).into()),
            (P::Ne, &[a, b]) => Number((!a.is(b)).into()),
            (P::GetChar, &[string, _]) => {
                Number((*self.cell(string, numbers[1]).ok_or_else(bad_index)?).into())
            }
            (P::SetChar, &[string, _, value]) => {
                *self.cell(string, numbers[1]).ok_or_else(bad_index)? = numbers[2] as u8;
                value
            }
            (P::LastCell, &[Reference { array, .. }]) => {
                Reference { array, offset: self.memory.arrays[array].len() as i32 - 1 }
            }
            (P::LastCell, _) => return Err(bad_index()),
            (P::ReadChar | P::PortIn, _) => Number(self.terminal.read()?.into()),
            (P::PrintChar | P::PortOut, &[.., value]) => {
                self.terminal.write(&[numbers[operands.len() - 1] as u8])?;
                value
            }
            (P::ReadNumber, _) => Number(self.terminal.read_number()?),
            (P::PrintNumber, _) => {
                let text = numbers[0].to_string();
                self.terminal.write(text.as_bytes())?;
                Number(text.len() as i32)
            }
            (P::MaskInterrupts(_), _) => Number(0),
            (P::Halt, _) => return Err(End::Finished),
            (P::Fault(fault), _) => return Err(End::Fault(fault, place)),
            (P::Asm(_), _) => return Err(End::NeedsMachine(place)),
            _ => {
                let result = arithmetic(primitive, &numbers[..operands.len()]);
                Number(
                    result
                        .expect("the rest is arithmetic")
                        .map_err(|fault| End::Fault(fault, place))?,
                )
            }
        })
    }

    fn cell(&mut self, string: Value, index: i32) -> Option<&mut u8> {
        let Reference { array, offset } = string else { return None };
        self.memory.arrays[array].get_mut(usize::try_from(offset.wrapping_add(index)).ok()?)
    }
}
