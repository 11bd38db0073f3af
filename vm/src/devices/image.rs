//! The file format of a banked image.
//!
//! The first 256 bytes are a bare program that says which device is missing, with the header
//! inside it. The banks follow, then the store's first contents. Numbers are little-endian.

use crate::Ram;
use crate::isa::{Flag, Instruction, Mode, Register};
use alloc::vec::Vec;
use core::fmt;

/// The format that this crate reads and writes.
pub const VERSION: u8 = 1;
/// The most banks that the ports can name.
pub const MAX_BANKS: usize = 4096;
/// The most bytes that the store's addresses can name.
pub const MAX_STORE: u32 = 1 << 24;

const BOOT_SIZE: usize = 256;
/// Where the boot program begins, past the header.
const BOOT_CODE: u8 = 24;
/// A jump over the header, then a name.
const SIGNATURE: [u8; 7] =
    [Instruction::Jmp(Mode::LP).opcode(), BOOT_CODE, b'T', b'L', b'B', b'N', b'K'];
const LENGTH_AT: usize = 8;
const CHECKSUM_AT: usize = 12;
/// The checksum covers everything from here on.
const CHECKED_FROM: usize = 16;
const MESSAGE: &[u8] = b"This program needs the tiny-lemon memory device. Try: tlc run\n";

/// The contents of a banked image.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BankedImage {
    /// The program starts at address 0 of bank 0.
    pub banks: Vec<Bank>,
    /// The size of the store in bytes.
    pub store_size: u32,
    /// What the store holds at first. The rest of it is zero.
    pub segments: Vec<Segment>,
}

/// One view of RAM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bank {
    /// What RAM holds each time the bank is mapped, its cells aside.
    pub ram: Ram,
    /// The bytes of RAM that stand for bytes of the store, and so outlive the mapping.
    pub cells: Vec<Cell>,
}

/// A byte of RAM that stands for a byte of the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// Its address in RAM.
    pub ram: u8,
    /// Its address in the store.
    pub store: u32,
}

/// A run of initial bytes in the store.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// Where the first byte goes.
    pub address: u32,
    /// The bytes.
    pub bytes: Vec<u8>,
}

/// Why a file of more than 256 bytes was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageError {
    /// It lacks the signature.
    NotAnImage,
    /// It has this format version.
    Version(u8),
    /// It is not as long as its header says.
    Length {
        /// What the header says.
        declared: u32,
        /// The length of the file.
        actual: usize,
    },
    /// Its bytes do not match its checksum.
    Checksum,
    /// Its counts or addresses are impossible.
    Malformed,
}

impl fmt::Display for ImageError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::NotAnImage => f.write_str(
                "not an image: it is longer than 256 bytes and lacks the signature of a banked image",
            ),
            Self::Version(version) if version > VERSION => write!(
                f,
                "the banked image is too new: it has format version {version}, and this program reads version {VERSION}"
            ),
            Self::Version(version) => {
                write!(f, "the banked image is damaged: there is no format version {version}")
            }
            Self::Length { declared, actual } => write!(
                f,
                "the banked image is damaged: its length should be {declared} bytes, and is {actual}"
            ),
            Self::Checksum => f.write_str("the banked image is damaged: its checksum is wrong"),
            Self::Malformed => {
                f.write_str("the banked image is damaged: a count or an address is out of range")
            }
        }
    }
}

impl core::error::Error for ImageError {}

impl BankedImage {
    /// The bytes of the file.
    pub fn encode(&self) -> Vec<u8> {
        let mut file = Vec::from(SIGNATURE);
        file.push(VERSION);
        file.resize(CHECKED_FROM, 0);
        file.extend(self.store_size.to_le_bytes());
        file.extend((self.banks.len() as u32).to_le_bytes());
        file.extend(boot_code());
        file.extend(MESSAGE);
        file.resize(BOOT_SIZE, 0);
        for bank in &self.banks {
            file.extend(bank.ram);
            file.extend((bank.cells.len() as u16).to_le_bytes());
            for cell in &bank.cells {
                file.push(cell.ram);
                file.extend(&cell.store.to_le_bytes()[..3]);
            }
        }
        for segment in &self.segments {
            file.extend(segment.address.to_le_bytes());
            file.extend((segment.bytes.len() as u32).to_le_bytes());
            file.extend(&segment.bytes);
        }
        let (length, checksum) = (file.len() as u32, checksum(&file[CHECKED_FROM..]));
        file[LENGTH_AT..][..4].copy_from_slice(&length.to_le_bytes());
        file[CHECKSUM_AT..][..4].copy_from_slice(&checksum.to_le_bytes());
        file
    }

    /// Reads and checks a file. Every address in the result lies inside the store.
    pub fn decode(file: &[u8]) -> Result<Self, ImageError> {
        let mut header = Reader(file.strip_prefix(&SIGNATURE).ok_or(ImageError::NotAnImage)?);
        let version = header.number(1)? as u8;
        if version != VERSION {
            return Err(ImageError::Version(version));
        }
        let declared = header.number(4)?;
        if declared as usize != file.len() {
            return Err(ImageError::Length { declared, actual: file.len() });
        }
        if header.number(4)? != checksum(header.0) {
            return Err(ImageError::Checksum);
        }
        let (store_size, bank_count) = (header.number(4)?, header.number(4)? as usize);
        require(store_size <= MAX_STORE && (1..=MAX_BANKS).contains(&bank_count))?;

        let mut body = Reader(file);
        body.bytes(BOOT_SIZE)?;
        let banks = (0..bank_count).map(|_| body.bank(store_size)).collect::<Result<_, _>>()?;
        let mut segments = Vec::new();
        while !body.0.is_empty() {
            let (address, length) = (body.number(4)?, body.number(4)?);
            require(address.checked_add(length).is_some_and(|end| end <= store_size))?;
            segments.push(Segment { address, bytes: body.bytes(length as usize)?.to_vec() });
        }
        Ok(Self { banks, store_size, segments })
    }
}

/// Prints the message that follows it, and halts.
#[rustfmt::skip]
fn boot_code() -> [u8; 11] {
    use Instruction::*;
    let (next, done, message) = (BOOT_CODE + 3, BOOT_CODE + 10, BOOT_CODE + 11);
    [
        Lda(Mode::P).opcode(), message,
        Ld(Register::D).opcode(),
        Lda(Mode::D).opcode(),
        Jt(Flag::Z).opcode(), done,
        Out.opcode(),
        Icd.opcode(),
        Jmp(Mode::LP).opcode(), next,
        Hlt.opcode(),
    ]
}

/// 32-bit FNV-1a, which a C host can check in two lines.
fn checksum(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0x811C_9DC5, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn require(condition: bool) -> Result<(), ImageError> {
    if condition { Ok(()) } else { Err(ImageError::Malformed) }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8], ImageError> {
        self.0.split_off(..count).ok_or(ImageError::Malformed)
    }

    fn number(&mut self, width: usize) -> Result<u32, ImageError> {
        Ok(self.bytes(width)?.iter().rfold(0, |number, &byte| number << 8 | u32::from(byte)))
    }

    fn bank(&mut self, store_size: u32) -> Result<Bank, ImageError> {
        let mut bank = Bank { ram: [0; 256], cells: Vec::new() };
        bank.ram.copy_from_slice(self.bytes(256)?);
        let cell_count = self.number(2)?;
        require(cell_count <= 256)?;
        for _ in 0..cell_count {
            let cell = Cell { ram: self.number(1)? as u8, store: self.number(3)? };
            require(cell.store < store_size)?;
            bank.cells.push(cell);
        }
        Ok(bank)
    }
}
