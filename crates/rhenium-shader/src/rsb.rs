//! The `.rsb` file, which `docs/rsb-format.md` specifies.

use std::fmt::Display;

use crate::error::{Error, ErrorKind, Result};
use crate::package::Omission;
use crate::{
    Code, MAX_FILE_SIZE, Package, Resource, Slot, SlotClass, Stage, Target, checksum, spirv,
};

const MAGIC: &[u8; 8] = b"\x89RSB\r\n\x1A\n";
const VERSION: u32 = 1;
const HEADER_SIZE: usize = 24;
const GENERATED: u32 = 1;
const NO_SAMPLER: (u32, u32) = (u32::MAX, u32::MAX);
const MAX_CODES: usize = 1024;

// The position in each list is the stored number, so they only ever grow at the end.
const RESOURCES: [Resource; 9] = [
    Resource::Binding { set: 0, binding: 0 },
    Resource::PushConstants,
    Resource::DrawBases,
    Resource::WorkgroupCount,
    Resource::BufferSizes,
    Resource::BaseInstance,
    Resource::BaseVertex,
    Resource::VertexOffset,
    Resource::DrawIndex,
];
const CLASSES: [SlotClass; 8] = [
    SlotClass::UniformBuffer,
    SlotClass::Texture,
    SlotClass::Sampler,
    SlotClass::UnorderedAccess,
    SlotClass::Buffer,
    SlotClass::StorageBuffer,
    SlotClass::Image,
    SlotClass::Uniform,
];

fn damaged(cause: impl Display) -> Error {
    Error::new(ErrorKind::Malformed, format!("damaged .rsb package: {cause}"))
}

/// Looks at less than the whole magic number, so that mangled line ends get their own error.
pub(crate) fn is_rsb(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC[..4])
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(|| damaged("it is truncated"))
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N).map(|bytes| std::array::from_fn(|index| bytes[index]))
    }

    fn number(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    fn pair(&mut self) -> Result<(u32, u32)> {
        Ok((self.number()?, self.number()?))
    }

    /// The item that the next number stands for, or `None` if a later release added it.
    fn one_of<T: Copy>(&mut self, list: &[T]) -> Result<Option<T>> {
        Ok(list.get(self.number()? as usize).copied())
    }

    fn bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.number()? as usize;
        let bytes = self.take(length)?;
        self.take(length.next_multiple_of(4) - length)?;
        Ok(bytes)
    }

    fn string(&mut self) -> Result<&'a str> {
        std::str::from_utf8(self.bytes()?).map_err(|_| damaged("a name is not UTF-8"))
    }
}

/// The sections, once the header has vouched for them.
fn body(bytes: &[u8]) -> Result<Reader<'_>> {
    let mut file = Reader(bytes);
    if file.array()? != *MAGIC {
        return Err(damaged("its magic number is wrong, as it is after a conversion of line ends"));
    }
    let (version, size) = file.pair()?;
    if version != VERSION {
        return Err(Error::unsupported(format!(
            "the .rsb package has format version {version}, and this release reads {VERSION}"
        )));
    }
    if size as usize != bytes.len() {
        let problem = if size as usize > bytes.len() { "truncated" } else { "too long" };
        return Err(damaged(format!("it is {problem}: {} bytes in place of {size}", bytes.len())));
    }
    if u64::from_le_bytes(file.array()?) != checksum(file.0) {
        return Err(damaged("its checksum does not match"));
    }
    Ok(file)
}

pub(crate) fn read(bytes: &[u8]) -> Result<Package> {
    let mut file = body(bytes)?;
    let (mut entry, mut module, mut codes) = (None, None, Vec::new());
    let mut omissions = Vec::new();
    while !file.0.is_empty() {
        let (tag, section) = (file.array()?, file.bytes()?);
        match &tag {
            b"ENTR" if entry.is_none() => entry = Some(Reader(section)),
            b"SPRV" if module.is_none() => module = Some(section),
            b"code" if codes.len() < MAX_CODES => codes.push(Reader(section)),
            b"omit" if omissions.len() < MAX_CODES => {
                omissions.extend(read_omission(Reader(section))?)
            }
            b"ENTR" | b"SPRV" | b"code" | b"omit" => {
                return Err(damaged(format!("it has too many {} sections", tag.escape_ascii())));
            }
            [b'a'..=b'z', ..] => {}
            _ => {
                return Err(Error::unsupported(format!(
                    "the .rsb package needs a later release, for its {} section",
                    tag.escape_ascii()
                )));
            }
        }
    }
    let (mut entry, module) = entry.zip(module).ok_or_else(|| damaged("it lacks ENTR or SPRV"))?;
    let stage = entry.one_of(&Stage::BY_EXECUTION_MODEL)?;
    let stage =
        stage.ok_or_else(|| Error::unsupported("the .rsb package is for an unknown stage"))?;
    let mut package =
        Package::from_spirv(spirv::words(module)?, Some(entry.string()?), Some(stage))?;
    for section in codes {
        if let Some(code) = read_code(section, stage)? {
            package.put(code);
        }
    }
    package.omissions = omissions;
    Ok(package)
}

/// `None` if a later release added the target.
fn read_omission(mut section: Reader) -> Result<Option<Omission>> {
    let Some(target) = section.one_of(&Target::ALL)? else { return Ok(None) };
    let (version, revision) = section.pair()?;
    Ok(Some(Omission { target, version, revision, reason: section.string()?.to_owned() }))
}

/// `None` if the code needs something that a later release added.
fn read_code(mut section: Reader, stage: Stage) -> Result<Option<Code>> {
    let Some(target) = section.one_of(&Target::ALL)? else { return Ok(None) };
    let (version, flags) = section.pair()?;
    if flags & !GENERATED != 0 {
        return Ok(None);
    }
    let (entry_point, bytes) = (section.string()?.to_owned(), section.bytes()?.to_vec());
    let mut slots = Vec::new();
    for _ in 0..section.number()? {
        let Some(slot) = read_slot(Reader(section.bytes()?))? else { return Ok(None) };
        slots.push(slot);
    }
    // The first release wrote no more.
    let (revision, biased) = match section.0 {
        [] => (0, ""),
        _ => (section.number()?, section.string()?),
    };
    let (generated, biased) = (flags == GENERATED, (!biased.is_empty()).then(|| biased.to_owned()));
    let code =
        Code { target, version, stage, generated, entry_point, bytes, slots, revision, biased };
    if target.is_text() && code.text().is_none() {
        return Err(damaged(format!("its {target} is not UTF-8")));
    }
    Ok(Some(code))
}

fn read_slot(mut record: Reader) -> Result<Option<Slot>> {
    let (resource, (set, binding)) = (record.one_of(&RESOURCES)?, record.pair()?);
    let (resource, class) = match resource.zip(record.one_of(&CLASSES)?) {
        Some((Resource::Binding { .. }, class)) => (Resource::Binding { set, binding }, class),
        Some(implicit) => implicit,
        None => return Ok(None),
    };
    Ok(Some(Slot {
        resource,
        class,
        index: record.number()?,
        space: record.number()?,
        count: record.number()?,
        sampler: Some(record.pair()?).filter(|&sampler| sampler != NO_SAMPLER),
        name: record.string()?.to_owned(),
    }))
}

#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn numbers(mut self, numbers: &[u32]) -> Self {
        self.0.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
        self
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self = self.numbers(&[bytes.len() as u32]);
        self.0.extend(bytes);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
        self
    }

    fn section(mut self, tag: &[u8; 4], contents: &[u8]) -> Self {
        self.0.extend(tag);
        self.bytes(contents)
    }
}

fn number_of<T: PartialEq>(list: &[T], item: T) -> u32 {
    list.iter().position(|found| *found == item).expect("each list holds every variant") as u32
}

pub(crate) fn write(package: &Package) -> Result<Vec<u8>> {
    let reflection = package.reflection();
    let entry = Writer::default()
        .numbers(&[number_of(&Stage::BY_EXECUTION_MODEL, reflection.stage)])
        .bytes(reflection.entry_point.as_bytes());
    let body =
        Writer::default().section(b"ENTR", &entry.0).section(b"SPRV", &package.to_spirv_bytes());
    let body =
        package.codes().iter().fold(body, |body, code| body.section(b"code", &write_code(code)));
    let Writer(body) = package.omissions.iter().fold(body, |body, omission| {
        let Omission { target, version, revision, ref reason } = *omission;
        let head = Writer::default().numbers(&[number_of(&Target::ALL, target), version, revision]);
        body.section(b"omit", &head.bytes(reason.as_bytes()).0)
    });
    let size = HEADER_SIZE + body.len();
    if size > MAX_FILE_SIZE {
        return Err(Error::too_large("the package"));
    }
    let Writer(header) = Writer(MAGIC.to_vec()).numbers(&[VERSION, size as u32]);
    Ok([&header[..], &checksum(&body).to_le_bytes(), &body].concat())
}

fn write_code(code: &Code) -> Vec<u8> {
    let flags = if code.generated { GENERATED } else { 0 };
    let head = Writer::default()
        .numbers(&[number_of(&Target::ALL, code.target), code.version, flags])
        .bytes(code.entry_point.as_bytes())
        .bytes(&code.bytes)
        .numbers(&[code.slots.len() as u32]);
    let section = code.slots.iter().fold(head, |section, slot| section.bytes(&write_slot(slot)));
    match code.revision {
        0 => section.0,
        revision => {
            section.numbers(&[revision]).bytes(code.biased.as_deref().unwrap_or("").as_bytes()).0
        }
    }
}

fn write_slot(slot: &Slot) -> Vec<u8> {
    let resource = match slot.resource {
        Resource::Binding { set, binding } => [0, set, binding],
        implicit => [number_of(&RESOURCES, implicit), 0, 0],
    };
    let record = Writer::default()
        .numbers(&resource)
        .numbers(&[number_of(&CLASSES, slot.class), slot.index, slot.space, slot.count])
        .numbers(&<[u32; 2]>::from(slot.sampler.unwrap_or(NO_SAMPLER)));
    record.bytes(slot.name.as_bytes()).0
}
