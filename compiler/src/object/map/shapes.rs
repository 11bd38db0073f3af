//! How the values of a program with closures or data lie in memory, and how a tool reads them.
//!
//! A value is a *payload* and, where its variable or field may hold several kinds, a *tag*. Its
//! *shape* says how to find the tag, and where the fields of a pair or a vector are.

use index_vec::IndexVec;
use std::fmt::Write;

index_vec::define_index_type! { pub struct ShapeId = u32; }

/// The global in which a function leaves the tag of its result.
pub const RESULT_TAG: &str = "%result-tag";

/// How many values `show` prints, since data may be huge or circular.
const MOST_SHOWN: usize = 60;
const MOST_SHOWN_BYTES: u32 = 64;

/// The kind of a value, as compiled code tells it. `stdlib/heap.lsp` knows these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Tag {
    Number,
    String,
    Empty,
    /// The payload is where its name starts among all the names, counted from 1.
    Symbol,
    /// A function that needs no record. The payload is its number, counted from 1.
    Function,
    /// From here on, the payload is an address on the heap.
    Closure,
    Vector,
    Pair,
    /// A variable that closures share and change.
    Box,
}

impl Tag {
    const ALL: [Self; 9] = {
        use Tag::*;
        [Number, String, Empty, Symbol, Function, Closure, Vector, Pair, Box]
    };

    pub fn is_address(self) -> bool {
        self >= Self::Closure
    }
}

/// How the tag of a variable or a field is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tagging {
    Known(Tag),
    /// By whether the payload is 0, as for a list.
    ByZero {
        zero: Tag,
        other: Tag,
    },
    Stored,
}

/// The bytes of one value in an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub offset: u32,
    /// The tag comes first.
    pub has_tag: bool,
    /// The payload's bytes, lowest first.
    pub width: u8,
    pub size: u32,
}

impl Field {
    pub fn end(self) -> u32 {
        self.offset + self.size
    }
}

pub type Slot = (Field, ShapeId);

#[derive(Clone, Debug)]
pub struct Shape {
    pub tagging: Tagging,
    /// The payload, if there can be only one. The program does not keep it.
    pub sole: Option<i32>,
    pub pair: Option<[Slot; 2]>,
    /// The length, and the first item.
    pub vector: Option<(Field, Slot)>,
    pub boxed: Option<Slot>,
}

#[derive(Clone, Debug)]
pub struct Closure {
    pub name: String,
    /// The variables in its record. Any others that it captures are globals.
    pub record: Vec<(String, Slot)>,
}

/// How much the heap holds.
#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    pub bytes: u32,
    /// The size of the program's largest pair, if it makes any.
    pub pair_bytes: Option<u32>,
    pub is_collected: bool,
}

/// `A` names an array: by its index in the tree, or by its address in a map.
#[derive(Clone, Debug)]
pub struct Shapes<A = u32> {
    pub all: IndexVec<ShapeId, Shape>,
    pub closures: Vec<Closure>,
    /// Where a record has its closure's number.
    pub code: Field,
    /// Each symbol's name, with a zero after it.
    pub names: Vec<u8>,
    pub capacity: Capacity,
    /// `None` for an array that the program turned out not to need.
    pub heap: Option<A>,
    /// A string on the heap is a number, counted through these arrays. Each has its first number.
    pub strings: Vec<(i32, Option<A>)>,
}

impl<A> Shapes<A> {
    pub fn with_arrays<B>(self, find: impl Fn(A) -> Option<B>) -> Shapes<B> {
        let Self { all, closures, code, names, capacity, heap, strings } = self;
        let strings = strings.into_iter().map(|(first, array)| (first, array.and_then(&find)));
        let strings = strings.collect();
        Shapes { all, closures, code, names, capacity, heap: heap.and_then(find), strings }
    }
}

/// A value that has been read from the machine. A string's payload is its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word {
    pub shape: ShapeId,
    pub tag: Tag,
    pub payload: i32,
}

/// Reads values. `byte` reads where the arrays are: RAM, or the store of a banked program.
pub struct Reader<'a> {
    pub shapes: &'a Shapes,
    pub byte: &'a dyn Fn(u32) -> Option<u8>,
}

impl Reader<'_> {
    /// The value of a variable, from those of its two parts that can be read.
    pub fn word(&self, shape: ShapeId, tag: Option<i32>, payload: Option<i32>) -> Option<Word> {
        let payload = self.shapes.all[shape].sole.or(payload)?;
        let tag = match self.shapes.all[shape].tagging {
            Tagging::Known(tag) => tag,
            Tagging::ByZero { zero, .. } if payload == 0 => zero,
            Tagging::ByZero { other, .. } => other,
            Tagging::Stored => *Tag::ALL.get(usize::try_from(tag?).ok()?)?,
        };
        Some(Word { shape, tag, payload })
    }

    fn number(&self, object: i32, field: Field) -> Option<i32> {
        let start = self.start(object, field)? + u32::from(field.has_tag);
        let higher = |high: i32, index| Some(high << 8 | i32::from((self.byte)(start + index)?));
        (0..u32::from(field.width)).rev().try_fold(0, higher)
    }

    fn start(&self, object: i32, field: Field) -> Option<u32> {
        Some(self.shapes.heap? + (object.cast_unsigned() & 0xFF_FFFF) + field.offset)
    }

    fn load(&self, object: i32, (field, shape): Slot) -> Option<Word> {
        let tag = self.start(object, field).and_then(self.byte).map(i32::from);
        let word = self.word(shape, tag, self.number(object, field))?;
        if word.tag != Tag::String {
            return Some(word);
        }
        let &(first, array) = self.shapes.strings.iter().rfind(|array| array.0 <= word.payload)?;
        Some(Word { payload: array?.cast_signed().wrapping_add(word.payload - first), ..word })
    }

    fn closure(&self, word: Word) -> Option<&Closure> {
        let is_record = word.tag == Tag::Closure;
        let code =
            if is_record { self.number(word.payload, self.shapes.code)? } else { word.payload };
        self.shapes.closures.get(usize::try_from(code).ok()?.checked_sub(1)?)
    }

    /// The first fields of an object, each with its name.
    pub fn fields(&self, word: Word) -> Option<Vec<(String, Word)>> {
        let shape = &self.shapes.all[word.shape];
        let slots = match word.tag {
            Tag::Pair => ["car", "cdr"].map(String::from).into_iter().zip(shape.pair?).collect(),
            Tag::Box => vec![("value".into(), shape.boxed?)],
            Tag::Closure => self.closure(word)?.record.clone(),
            Tag::Vector => {
                let (length, (first, item)) = shape.vector?;
                let count = self.number(word.payload, length)?.min(MOST_SHOWN as i32) as u32;
                let field = |index| Field { offset: first.offset + index * first.size, ..first };
                (0..count).map(|index| (index.to_string(), (field(index), item))).collect()
            }
            _ => vec![],
        };
        slots.into_iter().map(|(name, slot)| Some((name, self.load(word.payload, slot)?))).collect()
    }

    /// As `write` prints it, with a closure's name and record. What cannot be read is `?`.
    pub fn show(&self, word: Word) -> String {
        let mut text = String::new();
        self.write(word, &mut { MOST_SHOWN }, &mut text);
        text
    }

    fn write(&self, word: Word, room: &mut usize, text: &mut String) {
        *room = room.saturating_sub(1);
        if *room == 0 {
            text.push('…');
        } else if self.try_write(word, room, text).is_none() {
            text.push('?');
        }
    }

    fn try_write(&self, word: Word, room: &mut usize, text: &mut String) -> Option<()> {
        let mut fields = self.fields(word)?;
        match word.tag {
            Tag::Number => _ = write!(text, "{}", word.payload),
            Tag::Empty => *text += "()",
            Tag::String => {
                let start = word.payload.cast_unsigned();
                let bytes = (start..start.saturating_add(MOST_SHOWN_BYTES)).map_while(self.byte);
                let bytes: Vec<_> = bytes.take_while(|&byte| byte != 0).collect();
                _ = write!(text, "{:?}", String::from_utf8_lossy(&bytes));
            }
            Tag::Symbol => {
                let rest =
                    self.shapes.names.get(usize::try_from(word.payload).ok()?.checked_sub(1)?..)?;
                *text += &String::from_utf8_lossy(rest.split(|&byte| byte == 0).next()?);
            }
            Tag::Box => self.write(fields[0].1, room, text),
            Tag::Function | Tag::Closure => {
                _ = write!(text, "#<function {}", self.closure(word)?.name);
                for (name, value) in fields {
                    _ = write!(text, " {name}=");
                    // A local function may hold itself.
                    self.write(value, &mut (*room).min(8), text);
                }
                text.push('>');
            }
            Tag::Vector => {
                *text += "#(";
                for (index, (_, item)) in fields.into_iter().enumerate() {
                    if *room > 0 {
                        text.extend((index > 0).then_some(' '));
                        self.write(item, room, text);
                    }
                }
                text.push(')');
            }
            Tag::Pair => {
                text.push('(');
                self.write(fields[0].1, room, text);
                while fields[1].1.tag == Tag::Pair && *room > 0 {
                    fields = self.fields(fields[1].1)?;
                    text.push(' ');
                    self.write(fields[0].1, room, text);
                }
                if fields[1].1.tag != Tag::Empty && *room > 0 {
                    *text += " . ";
                    self.write(fields[1].1, room, text);
                }
                text.push(')');
            }
        }
        Some(())
    }
}
