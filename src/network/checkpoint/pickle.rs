//! Python's pickle format, read as plain data. A call is recorded and never made.
//!
//! The crates that read checkpoints stop at a class that they do not know, and real checkpoints
//! are full of them: Lightning's dictionaries, configurations, schedulers.

use std::collections::HashMap;

const MAX_VALUES: usize = 10_000_000;
const BROKEN: &str = "its pickle is malformed";

/// A place in [`Pickle::values`]. Python's objects are shared, and may refer to themselves.
type Id = usize;
/// Stands for every value that no reader of weights needs.
const OTHER: Id = 0;

enum Value {
    Other,
    Bool(bool),
    Int(i64),
    Text(String),
    /// A tuple, a list or a set.
    Sequence(Vec<Id>),
    Global(String),
    /// A reference to data outside the pickle.
    Persistent(Id),
    /// A dictionary, or the result of a call.
    Object {
        class: Id,
        arguments: Id,
        state: Id,
        items: Vec<Id>,
    },
}

pub(super) struct Pickle {
    values: Vec<Value>,
    root: Id,
}

impl Pickle {
    /// Reads one pickle, and leaves `bytes` at what follows it.
    pub fn read(bytes: &mut &[u8]) -> Result<Self, &'static str> {
        let (stack, marks, memo) = Default::default();
        let mut machine = Machine { bytes, values: vec![Value::Other], stack, marks, memo };
        loop {
            match machine.take(1).ok_or("its pickle ends early")?[0] {
                b'.' => break,
                opcode => machine.step(opcode).ok_or(BROKEN)?,
            }
            if machine.values.len().max(machine.stack.len()) > MAX_VALUES {
                return Err("its pickle holds more than the limit of ten million values");
            }
        }
        let root = machine.stack.pop().ok_or(BROKEN)?;
        *bytes = machine.bytes;
        Ok(Self { values: machine.values, root })
    }

    pub fn root(&self) -> Node<'_> {
        Node { values: &self.values, id: self.root }
    }

    /// Every reference to data outside the pickle.
    pub fn references(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.values.len()).filter_map(|id| self.root().at(id).reference())
    }
}

/// One value of a pickle. Asking for the wrong kind gives nothing.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    values: &'a [Value],
    pub id: Id,
}

impl<'a> Node<'a> {
    fn at(self, id: Id) -> Self {
        Self { id, ..self }
    }

    fn value(self) -> &'a Value {
        &self.values[self.id]
    }

    pub fn is_container(self) -> bool {
        matches!(self.value(), Value::Sequence(_) | Value::Object { .. })
    }

    pub fn flag(self) -> Option<bool> {
        if let Value::Bool(flag) = self.value() { Some(*flag) } else { None }
    }

    pub fn size(self) -> Option<usize> {
        if let Value::Int(number) = self.value() { (*number).try_into().ok() } else { None }
    }

    /// A string or an integer, as the key of a dictionary.
    pub fn key(self) -> Option<String> {
        match self.value() {
            Value::Text(text) => Some(text.clone()),
            Value::Int(number) => Some(number.to_string()),
            _ => None,
        }
    }

    /// The full name of a class or a function.
    pub fn global(self) -> Option<&'a str> {
        if let Value::Global(name) = self.value() { Some(name) } else { None }
    }

    pub fn reference(self) -> Option<Self> {
        if let Value::Persistent(id) = self.value() { Some(self.at(*id)) } else { None }
    }

    pub fn elements(self) -> impl Iterator<Item = Self> {
        let ids = if let Value::Sequence(ids) = self.value() { &ids[..] } else { &[] };
        ids.iter().map(move |&id| self.at(id))
    }

    pub fn element(self, index: usize) -> Self {
        self.elements().nth(index).unwrap_or(self.at(OTHER))
    }

    /// What was called to make this object, and the arguments.
    pub fn call(self) -> Option<(&'a str, Self)> {
        let Value::Object { class, arguments, .. } = self.value() else { return None };
        Some((self.at(*class).global()?, self.at(*arguments)))
    }

    /// An object's attributes.
    pub fn state(self) -> Self {
        self.at(if let Value::Object { state, .. } = self.value() { *state } else { OTHER })
    }

    /// The keys and values of any kind of dictionary, in order.
    pub fn items(self) -> impl Iterator<Item = (Self, Self)> {
        let items = if let Value::Object { items, .. } = self.value() { &items[..] } else { &[] };
        // Python 2 passes the pairs to the constructor.
        let ordered = self.call().filter(|(class, _)| *class == "collections.OrderedDict");
        let given = ordered.into_iter().flat_map(|(_, arguments)| arguments.element(0).elements());
        let set = items.chunks_exact(2).map(move |pair| (self.at(pair[0]), self.at(pair[1])));
        given.map(|pair| (pair.element(0), pair.element(1))).chain(set)
    }

    pub fn get(self, key: &str) -> Option<Self> {
        let is_wanted = |name: Self| matches!(name.value(), Value::Text(text) if text == key);
        self.items().find(|&(name, _)| is_wanted(name)).map(|(_, value)| value)
    }
}

struct Machine<'a> {
    bytes: &'a [u8],
    values: Vec<Value>,
    stack: Vec<Id>,
    marks: Vec<usize>,
    memo: HashMap<usize, Id>,
}

impl<'a> Machine<'a> {
    /// The opcodes are those of Python's `pickletools`, for protocols 0 to 5.
    fn step(&mut self, opcode: u8) -> Option<()> {
        match opcode {
            0x80 => _ = self.take(1)?,
            0x95 => _ = self.take(8)?,
            b'(' => self.marks.push(self.stack.len()),
            b'0' if self.marks.last() == Some(&self.stack.len()) => _ = self.marks.pop(),
            b'0' => _ = self.stack.pop()?,
            b'1' => _ = self.pop_marked()?,
            b'2' => self.stack.push(*self.stack.last()?),
            b'p' | b'q' | b'r' | 0x94 => {
                let slot = self.memo_slot(opcode)?;
                self.memo.insert(slot, *self.stack.last()?);
            }
            b'g' | b'h' | b'j' => {
                let slot = self.memo_slot(opcode)?;
                self.stack.push(*self.memo.get(&slot)?);
            }
            b'a' | b'e' | 0x90 => {
                let new = if opcode == b'a' { self.pop(1) } else { self.pop_marked() }?;
                if let Value::Sequence(elements) = &mut self.values[*self.stack.last()?] {
                    elements.extend(new);
                }
            }
            b's' | b'u' => {
                let new = if opcode == b's' { self.pop(2) } else { self.pop_marked() }?;
                let Value::Object { items, .. } = &mut self.values[*self.stack.last()?] else {
                    return None;
                };
                items.extend(Some(new).filter(|new| new.len() % 2 == 0)?);
            }
            b'b' => {
                let new = self.stack.pop()?;
                if let Value::Object { state, .. } = &mut self.values[*self.stack.last()?] {
                    *state = new;
                }
            }
            _ => match self.new_value(opcode)? {
                Value::Other => self.stack.push(OTHER),
                value => {
                    self.stack.push(self.values.len());
                    self.values.push(value);
                }
            },
        }
        Some(())
    }

    fn new_value(&mut self, opcode: u8) -> Option<Value> {
        let text = |bytes| Value::Text(String::from_utf8_lossy(bytes).into_owned());
        let object =
            |class, arguments, items| Value::Object { class, arguments, state: OTHER, items };
        Some(match opcode {
            b'N' => Value::Other,
            0x88 | 0x89 => Value::Bool(opcode == 0x88),
            b'K' => Value::Int(self.unsigned(1)? as i64),
            b'M' => Value::Int(self.unsigned(2)? as i64),
            b'J' => Value::Int((self.unsigned(4)? as i32).into()),
            0x8a | 0x8b => long(self.counted(if opcode == 0x8a { 1 } else { 4 })?),
            b'I' | b'L' => match self.line()?.trim_end_matches('L') {
                flag @ ("00" | "01") => Value::Bool(flag == "01"),
                digits => digits.parse().map_or(Value::Other, Value::Int),
            },
            b'G' => self.take(8).map(|_| Value::Other)?,
            b'F' | b'P' => self.line().map(|_| Value::Other)?,
            b'S' | b'V' => Value::Text(self.line()?.trim_matches('\'').into()),
            b'U' | 0x8c => text(self.counted(1)?),
            b'T' | b'X' => text(self.counted(4)?),
            0x8d => text(self.counted(8)?),
            b'C' => self.counted(1).map(|_| Value::Other)?,
            b'B' => self.counted(4).map(|_| Value::Other)?,
            0x8e | 0x96 => self.counted(8).map(|_| Value::Other)?,
            b')' | b']' | 0x8f => Value::Sequence(Vec::new()),
            0x85..=0x87 => Value::Sequence(self.pop(usize::from(opcode - 0x84))?),
            b't' | b'l' | 0x91 => Value::Sequence(self.pop_marked()?),
            b'}' => object(OTHER, OTHER, Vec::new()),
            b'd' => object(OTHER, OTHER, self.pop_marked()?),
            b'c' => Value::Global(format!("{}.{}", self.line()?, self.line()?)),
            0x93 => match self.pop(2).map(|ids| [ids[0], ids[1]].map(|id| &self.values[id]))? {
                // The length is capped because the names are shared, and this copies them.
                [Value::Text(module), Value::Text(name)] => {
                    Value::Global(format!("{module:.100}.{name:.100}"))
                }
                _ => return None,
            },
            b'Q' => Value::Persistent(self.stack.pop()?),
            b'R' | 0x81 | 0x92 => {
                let call = self.pop(if opcode == 0x92 { 3 } else { 2 })?;
                object(call[0], call[1], Vec::new())
            }
            b'o' => object(*self.pop_marked()?.first()?, OTHER, Vec::new()),
            _ => return None,
        })
    }

    fn memo_slot(&mut self, opcode: u8) -> Option<usize> {
        match opcode {
            b'p' | b'g' => self.line()?.parse().ok(),
            b'q' | b'h' => self.unsigned(1),
            b'r' | b'j' => self.unsigned(4),
            _ => Some(self.memo.len()),
        }
    }

    fn pop(&mut self, count: usize) -> Option<Vec<Id>> {
        Some(self.stack.split_off(self.stack.len().checked_sub(count)?))
    }

    fn pop_marked(&mut self) -> Option<Vec<Id>> {
        let mark = self.marks.pop()?;
        self.pop(self.stack.len().checked_sub(mark)?)
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.bytes.split_off(..count)
    }

    fn unsigned(&mut self, width: usize) -> Option<usize> {
        let number = self.take(width)?.iter().rfold(0, |high, &byte| high << 8 | u64::from(byte));
        number.try_into().ok()
    }

    /// Bytes that follow their own count.
    fn counted(&mut self, width: usize) -> Option<&'a [u8]> {
        let count = self.unsigned(width)?;
        self.take(count)
    }

    fn line(&mut self) -> Option<String> {
        let length = self.bytes.iter().position(|&byte| byte == b'\n')?;
        Some(String::from_utf8_lossy(&self.take(length + 1)?[..length]).into_owned())
    }
}

/// A little-endian integer in two's complement.
fn long(bytes: &[u8]) -> Value {
    let sign = if bytes.last().is_some_and(|&top| top >= 0x80) { -1 } else { 0 };
    match bytes.len() {
        0..=8 => Value::Int(bytes.iter().rfold(sign, |high, &byte| high << 8 | i64::from(byte))),
        _ => Value::Other,
    }
}
