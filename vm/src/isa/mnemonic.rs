//! The names of the instructions.

use super::{AluOp, Flag, Instruction, Mode, Register};
use core::fmt::{self, Write};

macro_rules! display_as_variant_name {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                fmt::Debug::fmt(self, f)
            }
        }
    )*};
}

display_as_variant_name!(Register, Flag, Mode);

const LONGEST: usize = "LDA_LP".len();

/// Room for the longest mnemonic, so that naming needs no allocator.
#[derive(Default)]
struct Name {
    bytes: [u8; LONGEST],
    length: usize,
}

impl Name {
    fn as_str(&self) -> &str {
        core::str::from_utf8(&self.bytes[..self.length]).unwrap_or_default()
    }
}

impl Write for Name {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.length + text.len();
        self.bytes.get_mut(self.length..end).ok_or(fmt::Error)?.copy_from_slice(text.as_bytes());
        self.length = end;
        Ok(())
    }
}

impl Instruction {
    /// The instruction with this mnemonic, in any letter case.
    pub fn from_mnemonic(text: &str) -> Option<Self> {
        let stem = text.get(..2).filter(|_| text.len() <= LONGEST)?;
        Self::all().filter(|instruction| instruction.stem()[..2].eq_ignore_ascii_case(stem)).find(
            |instruction| {
                instruction.name().is_ok_and(|name| name.as_str().eq_ignore_ascii_case(text))
            },
        )
    }

    fn name(self) -> Result<Name, fmt::Error> {
        use Instruction::*;
        let mut name = Name::default();
        name.write_str(self.stem())?;
        match self {
            Mv(r) | Ld(r) | Xc(r) | Zr(r) | Ps(r) | Pp(r) | Pk(r) => write!(name, "{r}")?,
            Ff(flag) | Ft(flag) | Jf(flag) | Jt(flag) => write!(name, "{flag}")?,
            _ => {}
        }
        if let Some(mode) = self.mode() {
            write!(name, "_{mode}")?;
        }
        Ok(name)
    }

    /// The mnemonic without its register, flag and mode.
    const fn stem(self) -> &'static str {
        match self {
            Self::Nop => "NOP",
            Self::Mv(_) => "MV",
            Self::Ld(_) => "LD",
            Self::Lda(_) => "LDA",
            Self::Sta(_) => "STA",
            Self::Xc(_) => "XC",
            Self::Xcb(_) => "XCB",
            Self::Zr(_) => "ZR",
            Self::Zrb(_) => "ZRB",
            Self::Ff(_) => "FF",
            Self::Ft(_) => "FT",
            Self::Jf(_) => "JF",
            Self::Jt(_) => "JT",
            Self::Jmp(_) => "JMP",
            Self::Jsr(_) => "JSR",
            Self::Lup(_) => "LUP",
            Self::Psr => "PSR",
            Self::Ppr => "PPR",
            Self::Rti => "RTI",
            Self::Brk => "BRK",
            Self::Ina => "INA",
            Self::Out => "OUT",
            Self::Hlt => "HLT",
            Self::Ps(_) => "PS",
            Self::Psh(_) => "PSH",
            Self::Pp(_) => "PP",
            Self::Pop(_) => "POP",
            Self::Pk(_) => "PK",
            Self::Pik(_) => "PIK",
            Self::Cmp(_) => "CMP",
            Self::Tst(_) => "TST",
            Self::Alu(AluOp::Add, _) => "ADD",
            Self::Alu(AluOp::Adc, _) => "ADC",
            Self::Alu(AluOp::Sub, _) => "SUB",
            Self::Alu(AluOp::Sbc, _) => "SBC",
            Self::Alu(AluOp::And, _) => "AND",
            Self::Alu(AluOp::Ora, _) => "ORA",
            Self::Alu(AluOp::Nor, _) => "NOR",
            Self::Alu(AluOp::Xor, _) => "XOR",
            Self::Ica => "ICA",
            Self::Dca => "DCA",
            Self::Nta => "NTA",
            Self::Nga => "NGA",
            Self::Shl => "SHL",
            Self::Slc => "SLC",
            Self::Shr => "SHR",
            Self::Src => "SRC",
            Self::Inc => "INC",
            Self::Dec => "DEC",
            Self::Not => "NOT",
            Self::Neg => "NEG",
            Self::Icd => "ICD",
            Self::Dcd => "DCD",
            Self::Ick => "ICK",
            Self::Dck => "DCK",
        }
    }
}

/// The mnemonic, such as `LDA_LP`. Width and alignment are honoured.
impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name()?.as_str())
    }
}
