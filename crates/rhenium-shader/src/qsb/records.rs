//! The records of an inflated `.qsb` file, which Qt's `QDataStream` wrote.

use crate::spirv::spec::storage;

const MAX_DEPTH: usize = 64;

/// A variable or a block that Qt's reflection names.
pub struct Named {
    pub storage: &'static [u32],
    pub place: Place,
    pub name: String,
    /// The name of a block's type.
    pub type_name: String,
    pub members: Vec<Member>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Place {
    Location(u32),
    /// The set and the binding.
    Binding(u32, u32),
    PushConstants,
}

pub struct Member {
    pub name: String,
    pub members: Vec<Member>,
}

/// Qt's language, its version, flags and the variant.
pub type Key = [u32; 4];

pub struct Shader<'a> {
    pub key: Key,
    pub code: &'a [u8],
    pub entry_point: &'a [u8],
    /// Each binding with its register and, if it has a sampler, that one's register.
    pub registers: Vec<[u32; 3]>,
}

pub struct Contents<'a> {
    pub named: Vec<Named>,
    pub shaders: Vec<Shader<'a>>,
}

/// The records, unless they do not follow the layout of their version.
pub fn read(stream: &[u8]) -> Option<Contents<'_>> {
    let mut reader = Reader { rest: stream, version: 0 };
    (reader.version, _) = (reader.number()?, reader.number()?);
    let named = reader.reflection()?;
    let mut shaders = reader.list(|it| {
        let (key, code, entry_point) = (it.numbers()?, it.bytes()?, it.bytes()?);
        Some(Shader { key, code, entry_point, registers: Vec::new() })
    })?;
    let maps = reader.list(|it| Some((it.numbers()?, it.list(Reader::numbers)?)))?;
    let mut maps: std::collections::HashMap<Key, _> = maps.into_iter().collect();
    for shader in &mut shaders {
        shader.registers = maps.remove(&shader.key).unwrap_or_default();
    }
    Some(Contents { named, shaders })
}

struct Reader<'a> {
    rest: &'a [u8],
    version: u32,
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.rest.split_off(..count)
    }

    fn number(&mut self) -> Option<u32> {
        Some(u32::from_be_bytes(self.take(4)?.try_into().ok()?))
    }

    fn numbers<const N: usize>(&mut self) -> Option<[u32; N]> {
        (0..N).map(|_| self.number()).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        match self.number()? {
            u32::MAX => Some(&[]),
            length => self.take(length as usize),
        }
    }

    fn text(&mut self) -> Option<String> {
        let units = self.bytes()?.as_chunks().0.iter().copied().map(u16::from_be_bytes);
        Some(String::from_utf16_lossy(&Vec::from_iter(units)))
    }

    fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    fn reflection(&mut self) -> Option<Vec<Named>> {
        const BUFFER: &[u32] = &[storage::UNIFORM, storage::STORAGE_BUFFER];
        let opaque = |it: &mut Self| it.variable(&[storage::UNIFORM_CONSTANT]);
        let mut named = self.list(|it| it.variable(&[storage::INPUT]))?;
        named.extend(self.list(|it| it.variable(&[storage::OUTPUT]))?);
        let buffer = |it: &mut Self| {
            let (type_name, name, [_size, binding, set]) = (it.text()?, it.text()?, it.numbers()?);
            let place = Place::Binding(set, binding);
            Some(Named { storage: BUFFER, place, name, type_name, members: it.members(0)? })
        };
        named.extend(self.list(buffer)?);
        named.extend(self.list(|it| {
            let (name, _size, members) = (it.text()?, it.number()?, it.members(0)?);
            let (storage, place) = (&[storage::PUSH_CONSTANT], Place::PushConstants);
            Some(Named { storage, place, name, type_name: String::new(), members })
        })?);
        named.extend(self.list(|it| {
            let block = buffer(it)?;
            // The stride of its last array, and its qualifiers.
            it.take(if it.version >= 8 { 8 } else { 0 })?;
            Some(block)
        })?);
        // Textures with samplers, and storage images.
        named.extend(self.list(opaque)?);
        named.extend(self.list(opaque)?);
        let _workgroup_size: [u32; 3] = self.numbers()?;
        if self.version >= 6 {
            // Separate textures, and separate samplers.
            named.extend(self.list(opaque)?);
            named.extend(self.list(opaque)?);
        }
        if self.version >= 7 {
            let _tessellation: [u32; 4] = self.numbers()?;
            for _inputs_then_outputs in 0..2 {
                self.list(Self::built_in)?;
            }
        }
        Some(named)
    }

    fn built_in(&mut self) -> Option<()> {
        self.number()?;
        if self.version >= 9 {
            let (_type, _lengths) = (self.number()?, self.list(Self::number)?);
        }
        Some(())
    }

    fn variable(&mut self, storage: &'static [u32]) -> Option<Named> {
        let name = self.text()?;
        let [_type, location, binding, set, _format, _flags] = self.numbers()?;
        if self.version >= 5 {
            let _lengths = self.list(Self::number)?;
        }
        let _is_patch = self.take(usize::from(self.version >= 7))?;
        let is_varying = storage != [storage::UNIFORM_CONSTANT];
        let members = if is_varying && self.version >= 9 { self.members(0)? } else { Vec::new() };
        let place =
            if is_varying { Place::Location(location) } else { Place::Binding(set, binding) };
        Some(Named { storage, place, name, type_name: String::new(), members })
    }

    fn members(&mut self, depth: usize) -> Option<Vec<Member>> {
        self.list(|it| {
            let name = it.text().filter(|_| depth < MAX_DEPTH)?;
            let ([_type, _offset, _size], _lengths) = (it.numbers()?, it.list(Self::number)?);
            let ([_array_stride, _matrix_stride], _is_row_major) = (it.numbers()?, it.take(1)?);
            Some(Member { name, members: it.members(depth + 1)? })
        })
    }
}
