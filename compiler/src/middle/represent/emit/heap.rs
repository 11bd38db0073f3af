//! Reads and writes the heap, and ties the program to `stdlib/heap.lsp`.

use super::Emitter;
use super::values::Value;
use crate::front::tree::{
    Array, ArrayId, Constant, Expr, ExprKind, FunctionId, GlobalId, Kind, LocalId, Primitive,
    Program,
};
use crate::middle::represent::Heap;
use crate::middle::represent::anf::StepId;
use crate::middle::represent::layout::{FIRST_ADDRESS, Layout, size_of};
use crate::middle::represent::types::Type;
use crate::object::map::shapes::{Field, Tag};
use crate::support::fault::Fault;
use rustc_hash::FxHashMap;

/// A larger heap starts empty, and its quoted data is copied in, so that it takes no room in the image.
const MOST_BYTES_IN_IMAGE: u32 = 256;

/// A small function that is written once for each shape of field.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Helper {
    Load(Field),
    Store(Field),
    New(&'static str, Vec<Field>),
    Index { length: Field, stride: u32 },
    StringToNumber,
    NumberToString,
}

pub fn runtime_array(program: &Program, name: &str) -> ArrayId {
    program
        .arrays
        .rposition(|array| array.name.as_deref() == Some(name))
        .expect("the library has it")
}

pub fn add_names(program: &mut Program, layout: &Layout) -> ArrayId {
    let text = layout.names.strip_suffix(&[0]).unwrap_or_default().to_vec();
    add_text(program, "symbol names", text)
}

fn add_text(program: &mut Program, name: &str, text: Vec<u8>) -> ArrayId {
    let span = program.arrays[runtime_array(program, "%heap")].span;
    let (length, name) = (text.len() as u32 + 1, Some(name.into()));
    program.arrays.push(Array { text: Some(text), length, name, span, is_trusted: false })
}

impl Emitter<'_> {
    fn runtime_function(&self, name: &str) -> FunctionId {
        let mut functions = self.program.runtime.iter().copied();
        functions.find(|&id| self.program.functions[id].name == name).expect("the library has it")
    }

    pub(super) fn runtime_global(&self, name: &str) -> GlobalId {
        self.flow
            .program
            .globals
            .rposition(|global| global.name == name)
            .expect("the library has it")
    }

    pub(super) fn runtime_call<const N: usize>(&self, name: &str, arguments: [Expr; N]) -> Expr {
        self.expr(ExprKind::Call(self.runtime_function(name), arguments.into()))
    }

    /// A payload that is known to be an address, cut to an address's width.
    pub(super) fn address(&self, payload: &Expr) -> Expr {
        self.apply(Primitive::Unsigned(self.layout.address_bytes), [payload])
    }

    /// The two operands of `getchar` for a byte of an object.
    fn byte(&self, object: &Expr, offset: u32) -> [Expr; 2] {
        let heap = self.expr(ExprKind::Constant(Constant::Array(self.heap)));
        [self.with(Primitive::Add, &heap, offset as i32), object.clone()]
    }

    fn get_byte(&self, object: &Expr, offset: u32) -> Expr {
        self.apply(Primitive::GetChar, self.byte(object, offset).each_ref())
    }

    fn get_bytes(&self, object: &Expr, field: Field) -> Expr {
        let start = field.offset + u32::from(field.has_tag);
        let byte = |index: u32| {
            self.with(Primitive::Shl, &self.get_byte(object, start + index), 8 * index as i32)
        };
        let bytes = (0..field.width.into()).map(byte);
        bytes.reduce(|low, high| self.apply(Primitive::BitOr, [&low, &high])).unwrap_or(self.int(0))
    }

    /// Takes the field's tag, if it has one, and its payload from `words`.
    fn set_bytes<'w>(
        &mut self,
        object: &Expr,
        field: Field,
        words: &mut impl Iterator<Item = &'w Expr>,
    ) {
        let mut bytes: Vec<_> = words.take(field.has_tag.into()).cloned().collect();
        let payload = words.next().expect("each field has a payload");
        bytes.extend(
            (0..field.width).map(|index| self.with(Primitive::Shr, payload, 8 * i32::from(index))),
        );
        for (offset, value) in (field.offset..).zip(bytes) {
            let [base, index] = self.byte(object, offset);
            self.run(self.apply(
                Primitive::SetChar,
                [&base, &index, &self.apply(Primitive::Unsigned(1), [&value])],
            ));
        }
    }

    pub(super) fn load_payload(&mut self, object: &Expr, field: Field) -> Expr {
        let object = self.address(object);
        if field.width <= 1 {
            self.get_bytes(&object, field)
        } else {
            self.helper(Helper::Load(field), vec![object])
        }
    }

    pub(super) fn load(&mut self, object: &Expr, field: Field, ty: Type) -> Value {
        if let Some(value) = self.sole_value(ty) {
            return value;
        }
        let tag = self
            .needs_tag(ty)
            .then(|| self.save(self.get_byte(&self.address(object), field.offset)));
        let width = self.layout.field(ty, 0).width.min(field.width);
        let payload = self.load_payload(object, Field { width, ..field });
        let mut value = Value { ty, tag, payload: self.save(payload) };
        if self.flow.types.has(ty, Kind::String) {
            let string = self.helper(Helper::NumberToString, vec![value.payload.clone()]);
            value.payload = self.save(self.choose(
                self.test(&value, |tag| tag == Tag::String),
                string,
                value.payload,
            ));
        }
        value
    }

    /// What a helper takes to fill a field with a value.
    pub(super) fn stored_words(&mut self, field: Field, value: &Value) -> Vec<Expr> {
        let payload = match value.payload.kind {
            ExprKind::Constant(string @ Constant::Array(_)) => {
                self.int(self.layout.payload(string))
            }
            _ if self.flow.types.has(value.ty, Kind::String) => {
                let number = self.helper(Helper::StringToNumber, vec![value.payload.clone()]);
                self.choose(
                    self.test(value, |tag| tag == Tag::String),
                    number,
                    value.payload.clone(),
                )
            }
            _ => value.payload.clone(),
        };
        field.has_tag.then(|| self.tag(value)).into_iter().chain([payload]).collect()
    }

    pub(super) fn store(&mut self, object: &Expr, field: Field, value: &Value) {
        let words = [vec![self.address(object)], self.stored_words(field, value)].concat();
        let store = self.helper(Helper::Store(field), words);
        self.run(store);
    }

    /// Makes an object, in room that has been reserved.
    pub(super) fn construct(
        &mut self,
        name: &'static str,
        fields: Vec<Field>,
        words: Vec<Expr>,
    ) -> Expr {
        let object = self.helper(Helper::New(name, fields), words);
        self.save(object)
    }

    /// A call of a helper, which is written on first use.
    pub(super) fn helper(&mut self, helper: Helper, arguments: Vec<Expr>) -> Expr {
        let known = self.helpers.get(&helper).copied();
        let id = known.unwrap_or_else(|| self.write_helper(&helper, arguments.len()));
        self.helpers.insert(helper, id);
        self.expr(ExprKind::Call(id, arguments))
    }

    fn write_helper(&mut self, helper: &Helper, arity: usize) -> FunctionId {
        use Primitive::{Add, Ge, Lt, Mul};
        match *helper {
            Helper::Load(field) => self.function("read field", arity, |this, words| {
                this.leave_with(this.get_bytes(&words[0], field));
            }),
            Helper::Store(field) => self.function("write field", arity, |this, words| {
                this.set_bytes(&words[0], field, &mut words[1..].iter());
                this.leave_with(this.int(0));
            }),
            Helper::New(name, ref fields) => self.function(name, arity, |this, words| {
                let object =
                    this.save(this.runtime_call("%allocate", [this.int(size_of(fields) as i32)]));
                let mut words = words.iter();
                fields.iter().for_each(|&field| this.set_bytes(&object, field, &mut words));
                this.leave_with(object);
            }),
            Helper::Index { length, stride } => {
                self.function("vector index", arity, |this, words| {
                    let (vector, index) = (&words[0], &words[1]);
                    let outside = this.choose(
                        this.with(Lt, index, 0),
                        this.int(1),
                        this.apply(Ge, [index, &this.get_bytes(vector, length)]),
                    );
                    this.when(outside, |this| this.fault(Fault::IndexOutOfBounds));
                    this.leave_with(this.address(
                        &this.apply(Add, [vector, &this.with(Mul, index, stride as i32)]),
                    ));
                })
            }
            Helper::StringToNumber => {
                self.function("store string", arity, |this, words| this.string_to_number(&words[0]))
            }
            Helper::NumberToString => self.function("load string", arity, |this, words| {
                let number = this.apply(Primitive::Unsigned(3), [&words[0]]);
                let number = this.save(number);
                this.leave_with(this.number_to_string(&number, &this.stored_arrays()));
            }),
        }
    }

    /// The arrays that a reference on the heap may point into, with the first number of each.
    fn stored_arrays(&self) -> Vec<(ArrayId, i32)> {
        self.layout
            .strings
            .iter()
            .map(|(array, &first)| (array.unwrap_or(self.names), first))
            .collect()
    }

    fn string_to_number(&mut self, string: &Expr) {
        let arrays = self.stored_arrays();
        let last_cell = self.save(if arrays.len() > 1 {
            self.apply(Primitive::LastCell, [string])
        } else {
            self.int(0)
        });
        for (index, &(array, first)) in arrays.iter().enumerate() {
            let start = self.expr(ExprKind::Constant(Constant::Array(array)));
            let end =
                self.with(Primitive::Add, &start, self.program.arrays[array].length as i32 - 1);
            let test = if index + 1 == arrays.len() {
                self.int(1)
            } else {
                self.apply(Primitive::Eq, [&last_cell, &end])
            };
            self.when(test, |this| {
                this.leave_with(this.with(
                    Primitive::Add,
                    &this.apply(Primitive::Sub, [string, &start]),
                    first,
                ))
            });
        }
    }

    fn number_to_string(&self, number: &Expr, arrays: &[(ArrayId, i32)]) -> Expr {
        let (lower, upper) = arrays.split_at(arrays.len() / 2);
        let (array, first) = upper[0];
        if lower.is_empty() {
            let start = self.expr(ExprKind::Constant(Constant::Array(array)));
            return self
                .apply(Primitive::Add, [&start, &self.with(Primitive::Add, number, -first)]);
        }
        let [lower, upper] = [lower, upper].map(|half| self.number_to_string(number, half));
        self.choose(self.with(Primitive::Lt, number, first), lower, upper)
    }

    /// Makes sure of room for what a step makes. A half of the heap has that much to spare.
    pub(super) fn reserve(&mut self, id: StepId, operands: &[LocalId]) {
        let bytes = self.layout.allocation(self.at, id).expect("the size is known");
        if bytes > 0 && self.layout.is_collected {
            self.largest_reservation = self.largest_reservation.max(bytes);
            self.collect_if(self.runtime_call("%is-full", []), id, operands, self.int(0));
        }
    }

    pub(super) fn reserve_exactly(&mut self, id: StepId, size: &Expr) {
        if self.layout.is_collected {
            let operands: Vec<_> = self.flow.body(self.at).steps[id].locals().collect();
            self.collect_if(
                self.runtime_call("%lacks", [size.clone()]),
                id,
                &operands,
                size.clone(),
            );
        }
    }

    fn collect_if(&mut self, test: Expr, id: StepId, operands: &[LocalId], size: Expr) {
        let live = self.survivors(id, operands);
        self.when(test, |this| {
            this.keeping(&live, |this| this.run(this.runtime_call("%collect", [size])))
        });
    }

    /// Sizes the arrays of `heap.lsp`, and gives it the facts that only the compiler has.
    /// Yields the bytes that can be in use at once.
    pub(super) fn set_up_heap(&mut self, heap: Heap, bytes: u32) -> u32 {
        let root_bytes = if let Heap::Collected { root_bytes, .. } = heap { root_bytes } else { 1 };
        let (layout, start) = (self.layout, self.layout.data_end);
        let room = if layout.is_collected { bytes / 2 } else { bytes };
        let half = room + self.largest_reservation;
        let length = start + if layout.is_collected { 2 * half } else { room };
        let mut data = Some(layout.initial_data()).filter(|_| start > FIRST_ADDRESS);
        if let Some(text) = data.take_if(|_| length > MOST_BYTES_IN_IMAGE && room > 0) {
            let text = Constant::Array(add_text(&mut self.program, "quoted data", text));
            let install = self.runtime_call("%install", [self.expr(ExprKind::Constant(text))]);
            let body = &mut self.program.functions[self.program.main].body;
            let (span, old) = (body.span, std::mem::replace(body, Expr::int(0, body.span)));
            *body = Expr::sequence(vec![install, old], span);
        }
        let arrays = [
            ("heap", self.heap, length, data),
            ("shadow stack", runtime_array(&self.program, "%roots"), root_bytes, None),
        ];
        for (name, id, length, text) in arrays {
            let (name, span) = (Some(name.into()), self.program.arrays[id].span);
            self.program.arrays[id] = Array { text, length, name, span, is_trusted: true };
        }
        self.program.constants.retain(|(name, _)| !name.starts_with('%'));

        let (hook, written) = (
            self.runtime_function("%trace-globals"),
            self.function("%trace-globals", 0, |this, _| this.trace_statics()),
        );
        self.program.functions.swap(hook, written);
        for (name, value) in [("%free", start), ("%limit", start + room), ("%space", start)] {
            let id = self.runtime_global(name);
            self.program.globals[id].initial = Constant::Int(value as i32);
        }
        let facts = [
            ("%data-end", start),
            ("%room", room),
            ("%half", half),
            ("%root-room", root_bytes),
            ("%address-mask", (1 << (8 * layout.address_bytes)) - 1),
            ("%may-run-out", matches!(heap, Heap::Small(_)).into()),
            ("%is-stressed", matches!(heap, Heap::Collected { is_stressed: true, .. }).into()),
            ("%has-handler", self.flow.handler.is_some().into()),
        ];
        let facts: FxHashMap<_, _> =
            facts.into_iter().map(|(name, value)| (self.runtime_global(name), value)).collect();
        for &id in &self.flow.program.runtime {
            self.program.functions[id].body.rewrite(&mut |expr| match &mut expr.kind {
                ExprKind::Global(id) if facts.contains_key(id) => {
                    expr.kind = ExprKind::Constant(Constant::Int(facts[id] as i32))
                }
                ExprKind::If(parts)
                    if matches!(parts[0].kind, ExprKind::Constant(Constant::Int(0))) =>
                {
                    *expr = parts[2].clone()
                }
                _ => {}
            });
        }
        room
    }
}
