//! The lattice of the flow analysis. A type is the set of what a value may be.

use crate::front::tree::{ArrayId, Kind};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cell::RefCell;
use std::rc::Rc;

index_vec::define_index_type! {
    /// A place that makes pairs or vectors. It stands for all that are made there.
    pub struct SiteId = u32;
}
index_vec::define_index_type! {
    /// A function, with the variables that it captures.
    pub struct ClosureId = u32;
}

/// Later arrays are not told apart, which keeps the sets small.
pub const ARRAYS_TOLD_APART: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Object {
    /// A reference into this array or, for `None`, into one of those that are not told apart.
    String(Option<ArrayId>),
    /// The name of a symbol.
    Name,
    Closure(ClosureId),
    Pair(SiteId),
    Vector(SiteId),
}

impl Object {
    pub fn string(array: ArrayId) -> Self {
        Self::String((array < ARRAYS_TOLD_APART).then_some(array))
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::String(_) | Self::Name => Kind::String,
            Self::Closure(_) => Kind::Function,
            Self::Pair(_) => Kind::Pair,
            Self::Vector(_) => Kind::Vector,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Type {
    /// One bit each for 0, other bytes, other 16-bit numbers, other numbers, `()` and symbols.
    atoms: u8,
    /// The index of a set in `Types`.
    objects: u32,
}

impl Type {
    /// The type of what yields no value.
    pub const NEVER: Self = Self::of_atoms(0);
    pub const ZERO: Self = Self::of_atoms(1);
    pub const BYTE: Self = Self::of_atoms(3);
    pub const SHORT: Self = Self::of_atoms(7);
    pub const NUMBER: Self = Self::of_atoms(15);
    pub const EMPTY: Self = Self::of_atoms(16);
    pub const SYMBOL: Self = Self::of_atoms(32);
    const FALSE: Self = Self::of_atoms(17);

    const fn of_atoms(atoms: u8) -> Self {
        Self { atoms, objects: 0 }
    }

    pub fn of_number(number: i32) -> Self {
        Self::of_atoms(match number {
            0 => 1,
            1..=0xFF => 2,
            0x100..=0xFFFF => 4,
            _ => 8,
        })
    }

    /// The result of a test.
    pub fn of_truths(may_hold: bool, may_fail: bool) -> Self {
        Self::of_atoms(u8::from(may_hold) << 1 | u8::from(may_fail))
    }

    pub fn is_never(self) -> bool {
        self == Self::NEVER
    }

    /// The part that is true, or the part that is false.
    pub fn tested(self, truth: bool) -> Self {
        if truth { self.without(Self::FALSE) } else { self.within(Self::FALSE) }
    }

    pub fn may_be(self, truth: bool) -> bool {
        !self.tested(truth).is_never()
    }

    pub fn within(self, atoms: Self) -> Self {
        Self::of_atoms(self.atoms & atoms.atoms)
    }

    pub fn without(self, atoms: Self) -> Self {
        Self { atoms: self.atoms & !atoms.atoms, ..self }
    }

    pub fn has(self, atoms: Self) -> bool {
        !self.within(atoms).is_never()
    }

    /// The bytes that its numbers need.
    pub fn number_bytes(self) -> u8 {
        [0, 0, 1, 2, 4][(u8::BITS - self.within(Self::NUMBER).atoms.leading_zeros()) as usize]
    }
}

/// Keeps each set of objects once, so that a type is small and is compared at a glance.
pub struct Types {
    sets: RefCell<IndexSet<Rc<[Object]>, FxBuildHasher>>,
    unions: RefCell<FxHashMap<(u32, u32), u32>>,
}

impl Default for Types {
    fn default() -> Self {
        Self {
            sets: RefCell::new([Rc::default()].into_iter().collect()),
            unions: RefCell::default(),
        }
    }
}

impl Types {
    fn intern(&self, sorted: Vec<Object>) -> u32 {
        self.sets.borrow_mut().insert_full(sorted.into()).0 as u32
    }

    pub fn of(&self, object: Object) -> Type {
        Type { atoms: 0, objects: self.intern(vec![object]) }
    }

    pub fn objects(&self, ty: Type) -> impl Iterator<Item = Object> + Clone + use<> {
        let set = self.sets.borrow()[ty.objects as usize].clone();
        (0..set.len()).map(move |index| set[index])
    }

    pub fn closures(&self, ty: Type) -> impl Iterator<Item = ClosureId> + Clone + use<> {
        self.objects(ty)
            .filter_map(|object| if let Object::Closure(id) = object { Some(id) } else { None })
    }

    /// The sites of its pairs, or of its vectors.
    pub fn sites(&self, ty: Type, kind: Kind) -> impl Iterator<Item = SiteId> + use<> {
        self.objects(ty).filter_map(move |object| match object {
            Object::Pair(site) | Object::Vector(site) if object.kind() == kind => Some(site),
            _ => None,
        })
    }

    /// The least upper bound.
    pub fn union(&self, a: Type, b: Type) -> Type {
        let merge = || {
            let mut all: Vec<_> = self.objects(a).chain(self.objects(b)).collect();
            all.sort();
            all.dedup();
            self.intern(all)
        };
        let objects = match (a.objects.min(b.objects), a.objects.max(b.objects)) {
            (least, most) if least == 0 || least == most => most,
            both => *self.unions.borrow_mut().entry(both).or_insert_with(merge),
        };
        Type { atoms: a.atoms | b.atoms, objects }
    }

    pub fn union_of(&self, all: impl IntoIterator<Item = Type>) -> Type {
        all.into_iter().fold(Type::NEVER, |a, b| self.union(a, b))
    }

    /// The part that is of one kind.
    pub fn only(&self, ty: Type, kind: Kind) -> Type {
        match kind {
            Kind::Number => ty.within(Type::NUMBER),
            Kind::Empty => ty.within(Type::EMPTY),
            Kind::Symbol => ty.within(Type::SYMBOL),
            _ if ty.objects == 0 => Type::NEVER,
            _ => {
                let objects = self.objects(ty).filter(|object| object.kind() == kind);
                Type { atoms: 0, objects: self.intern(objects.collect()) }
            }
        }
    }

    pub fn has(&self, ty: Type, kind: Kind) -> bool {
        match kind {
            Kind::Number | Kind::Empty | Kind::Symbol => !self.only(ty, kind).is_never(),
            _ => self.objects(ty).any(|object| object.kind() == kind),
        }
    }

    /// The part that arithmetic accepts: numbers and strings.
    pub fn numeric(&self, ty: Type) -> Type {
        self.union(ty.within(Type::NUMBER), self.only(ty, Kind::String))
    }
}
