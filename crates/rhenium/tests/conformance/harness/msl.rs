//! Holds the generated MSL and the Metal backend to each other, on any system.
//!
//! The backend's own binding code is given a distinct descriptor for everything that a shader
//! declares. Each argument in the text must then find the one of its own name at its index.

#[path = "../../../src/backend/metal/arguments.rs"]
mod arguments;
#[path = "../../../src/backend/metal/tables.rs"]
mod tables;

use std::collections::BTreeMap;

use arguments::{Arguments, BIASES, Entry, SETS};
use rhenium_shader::{Binding, BindingKind, Package, Stage, Target};
use tables::{Cell, Table, Tables};

#[derive(Clone, Debug, PartialEq)]
enum Held {
    Object(usize, u64),
    Bytes(Vec<u8>),
}

/// What was sent, by MSL's name for the table and the index.
#[derive(Default)]
struct Sent {
    entries: BTreeMap<(&'static str, usize), Held>,
    calls: usize,
}

impl Sent {
    fn put(&mut self, table: &'static str, index: usize, held: Held) {
        self.entries.insert((table, index), held);
        self.calls += 1;
    }

    fn words(&self, index: usize) -> Vec<u32> {
        let Held::Bytes(bytes) = &self.entries[&("buffer", index)] else { panic!("not bytes") };
        bytes.chunks(4).map(bytemuck::pod_read_unaligned).collect()
    }
}

impl Table for Sent {
    fn buffer(&mut self, index: usize, buffer: usize, offset: u64) {
        self.put("buffer", index, Held::Object(buffer, offset));
    }

    fn offset(&mut self, index: usize, offset: u64) {
        let Held::Object(buffer, _) = self.entries[&("buffer", index)] else { panic!("no buffer") };
        self.buffer(index, buffer, offset);
    }

    fn bytes(&mut self, index: usize, bytes: &[u8]) {
        self.put("buffer", index, Held::Bytes(bytes.to_vec()));
    }

    fn texture(&mut self, index: usize, texture: usize) {
        self.put("texture", index, Held::Object(texture, 0));
    }

    fn sampler(&mut self, index: usize, sampler: usize) {
        self.put("sampler", index, Held::Object(sampler, 0));
    }
}

/// Stands for the address, the offset, the size and the bias of one element of a binding.
fn id(binding: &Binding, element: u32) -> u32 {
    1 + (binding.set << 20 | binding.binding << 8 | element)
}

const CONSTANTS: [u8; 128] = [7; 128];
const VERTEX_SLOTS: [u32; 2] = [0, 15];

/// Returns how many arguments and buffer sizes were compared.
pub fn check_arguments(package: &Package) -> usize {
    let (reflection, code) = (package.reflection(), package.code(Target::Msl, u32::MAX));
    // The core refuses a shader with more sets or push constants than any backend has.
    let too_large = reflection.bindings.iter().any(|it| it.used && it.set as usize >= SETS)
        || reflection.push_constants.as_ref().is_some_and(|it| it.size > 128);
    let Some(code) = code.filter(|_| !too_large) else { return 0 };
    let text = code.text().unwrap();
    let mut bindings: Vec<&Binding> = reflection.bindings.iter().filter(|it| it.used).collect();
    bindings.sort_by_key(|it| (it.set, it.binding));

    let (mut tables, mut layout) = (Tables::new(), Vec::new());
    for set in 0..SETS as u32 {
        // As if another stage had a block there, which this one has to skip.
        let mut entries = vec![Entry { binding: u32::MAX, count: 1, uniform: true }];
        let (mut cells, mut offsets) = (vec![Cell::default()], vec![0]);
        for binding in bindings.iter().filter(|it| it.set == set) {
            let uniform = binding.kind == BindingKind::UniformBuffer;
            entries.push(Entry { binding: binding.binding, count: binding.count, uniform });
            for id in (0..binding.count).map(|element| id(binding, element)) {
                let (object, offset) = (id as usize, if uniform { 0 } else { id.into() });
                cells.push(Cell { object, sampler: object, offset, size: id, bias: id as f32 });
                offsets.extend(uniform.then_some(id));
            }
        }
        let handle = tables.create_set(&cells, offsets.len() as u32);
        tables.bind_sets(set as usize, &[handle], &offsets);
        layout.push(entries);
    }
    let vertex_slots = if reflection.stage == Stage::Vertex { &VERTEX_SLOTS[..] } else { &[] };
    let arguments = Arguments::new(&code.slots, &layout, vertex_slots).unwrap();
    vertex_slots.iter().for_each(|&slot| tables.set_vertex_buffer(slot as usize, usize::MAX, 0));
    tables.set_constants(&CONSTANTS);
    let mut sent = Sent::default();
    assert_eq!(tables.flush(0, &arguments, &mut sent), text.contains("[[sampler("));
    tables.send_biases(0, &mut sent);

    let (mut compared, mut expected_entries) = (0, 1 + vertex_slots.len());
    for Parameter { ty, name, table, index, count } in parameters(text) {
        for element in 0..count {
            let held = &sent.entries[&(table, index + element as usize)];
            match find(&bindings, ty, name) {
                Some((binding, first)) => {
                    let id = id(binding, first + element);
                    let offset = if table == "buffer" { id.into() } else { 0 };
                    assert_eq!(*held, Held::Object(id as usize, offset), "{name} in {text}");
                    if table == "sampler" {
                        assert_eq!(
                            sent.words(BIASES)[index + element as usize],
                            (id as f32).to_bits()
                        );
                    }
                }
                None if name == "spvBufferSizeConstants" => {
                    compared += check_sizes(text, &bindings, &sent.words(index));
                }
                None => {
                    assert!(reflection.push_constants.is_some(), "what is {name} in {text}?");
                    assert_eq!(*held, Held::Bytes(CONSTANTS.to_vec()), "{name} in {text}");
                }
            }
            (compared, expected_entries) = (compared + 1, expected_entries + 1);
        }
    }
    // Nothing has taken the place of a vertex buffer.
    let vertex_buffers = sent.entries.values().filter(|it| **it == Held::Object(usize::MAX, 0));
    assert_eq!(vertex_buffers.count(), vertex_slots.len());
    assert!(sent.entries.len() >= expected_entries);

    // Only bytes are sent twice, until the encoder is a new one.
    let bytes = sent.entries.values().filter(|it| matches!(it, Held::Bytes(_))).count() - 1;
    let first = std::mem::take(&mut sent.calls) - 1;
    tables.flush(0, &arguments, &mut sent);
    assert_eq!(std::mem::take(&mut sent.calls), bytes);
    tables.forget_sent();
    tables.flush(0, &arguments, &mut sent);
    assert_eq!(sent.calls, first);
    tables.forget_sets();
    assert_eq!(tables.create_set(&[], 0), 0);
    compared
}

struct Parameter<'a> {
    /// The last word of its type.
    ty: &'a str,
    name: &'a str,
    table: &'static str,
    index: usize,
    count: u32,
}

fn parameters(text: &str) -> Vec<Parameter<'_>> {
    let signature = text.lines().find(|line| line.contains(" main0(")).unwrap();
    let mut found = Vec::new();
    for table in ["buffer", "texture", "sampler"] {
        for (at, attribute) in signature.match_indices(&format!(" [[{table}(")) {
            let index = signature[at + attribute.len()..].split_once(')').unwrap().0;
            let (before, name) = signature[..at].rsplit_once(' ').unwrap();
            let ty = before.trim_end_matches(" __restrict").rsplit([' ', '(']).next().unwrap();
            let count = ty.strip_suffix('>').and_then(|it| it.parse().ok()).unwrap_or(1);
            let (ty, index) = (ty.trim_end_matches(['&', '*']), index.parse().unwrap());
            found.push(Parameter { ty, name, table, index, count });
        }
    }
    found
}

/// The binding that a parameter is named after, and its first element. A block without an instance
/// name is known by its type, and an array of blocks has a parameter for each element.
fn find<'a>(bindings: &[&'a Binding], ty: &str, name: &str) -> Option<(&'a Binding, u32)> {
    // `light_dir` becomes `lightDir_14`.
    let is = |text: &str, name: &str| {
        text.split('_').next().is_some_and(|stem| stem.eq_ignore_ascii_case(&name.replace('_', "")))
    };
    bindings.iter().find_map(|&binding| match &binding.block {
        Some(block) if binding.count > 1 && is(ty, &block.name) => {
            Some((binding, name.rsplit_once('_')?.1.parse().ok()?))
        }
        Some(block) => is(ty, &block.name).then_some((binding, 0)),
        None => is(name, &binding.name).then_some((binding, 0)),
    })
}

/// Each size is read as `constant uint& NAMEBufferSize = spvBufferSizeConstants[INDEX];`, or for an
/// array of blocks through a pointer to the first.
fn check_sizes(text: &str, bindings: &[&Binding], sizes: &[u32]) -> usize {
    let mut compared = 0;
    for line in text.lines().filter(|line| line.contains("spvBufferSizeConstants[")) {
        let name = line.split_once("BufferSize = ").unwrap().0.rsplit(' ').next().unwrap();
        let index: usize = line.split(['[', ']']).nth(1).unwrap().parse().unwrap();
        let is_named = |it: &Parameter<'_>| it.name == name || it.name == format!("{name}_0");
        let buffer = parameters(text).into_iter().find(is_named).unwrap();
        let binding = find(bindings, buffer.ty, buffer.name).unwrap().0;
        for element in 0..binding.count {
            assert_eq!(sizes[index + element as usize], id(binding, element), "{name} in {text}");
            compared += 1;
        }
    }
    compared
}
