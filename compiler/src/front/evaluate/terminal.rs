//! The evaluator's input and output, with the terminal host's rule for the end of input.

use super::End;
use std::io::{BufReader, BufWriter, Read, Write};

pub struct Terminal<'a> {
    input: BufReader<&'a mut dyn Read>,
    output: BufWriter<&'a mut dyn Write>,
    input_ended: bool,
}

impl<'a> Terminal<'a> {
    pub fn new(input: &'a mut dyn Read, output: &'a mut dyn Write) -> Self {
        Self { input: BufReader::new(input), output: BufWriter::new(output), input_ended: false }
    }

    /// At the end of input one read gives 0, and the next ends the run.
    pub fn read(&mut self) -> Result<u8, End> {
        if self.input_ended {
            return Err(End::Finished);
        }
        if self.input.buffer().is_empty() {
            self.flush()?;
        }
        let byte = self.input.by_ref().bytes().next().transpose().map_err(End::Io)?;
        self.input_ended = byte.is_none();
        Ok(byte.unwrap_or(0))
    }

    pub fn read_number(&mut self) -> Result<i32, End> {
        let mut byte = self.read()?;
        while (1..=b' ').contains(&byte) {
            byte = self.read()?;
        }
        let negative = byte == b'-';
        if negative {
            byte = self.read()?;
        }
        let mut number = 0_i32;
        while byte.is_ascii_digit() {
            number = number.wrapping_mul(10).wrapping_add((byte - b'0').into());
            byte = self.read()?;
        }
        Ok(if negative { number.wrapping_neg() } else { number })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), End> {
        self.output.write_all(bytes).map_err(End::Io)
    }

    pub fn flush(&mut self) -> Result<(), End> {
        self.output.flush().map_err(End::Io)
    }
}
