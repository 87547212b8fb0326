//! Changing the type of one storage image, where others may share it.

use std::collections::{HashMap, HashSet};

use super::decoration::{BINDING, COHERENT, DESCRIPTOR_SET, NON_READABLE, NON_WRITABLE, RESTRICT};
use super::{LISTS_ALL_GLOBALS_FROM, Module, Place, op};

// The operands of `OpTypeImage`, after its id.
const DIMENSION: usize = 1;
const MULTISAMPLED: usize = 4;
const SAMPLED: usize = 5;
const FORMAT: usize = 6;

const EXTENDED_FORMATS: u32 = 49;
const READ_WITHOUT_FORMAT: u32 = 55;
const WRITE_WITHOUT_FORMAT: u32 = 56;

/// Images that must have one type, since they are passed for the same parameter of a function.
struct Group {
    variables: Vec<u32>,
    /// With the parameters, and all that is loaded from either.
    ids: HashSet<u32>,
    /// The operands of their `OpTypeImage`, after its id.
    image: Vec<u32>,
}

impl Module {
    /// Makes textures of the storage images that are never written. A texture is read in its own
    /// format, whatever the shader's compiler guessed, and in formats that storage cannot have.
    pub fn read_images_as_textures(&mut self, may_change: impl Fn(Place) -> bool) {
        const PLANE_OR_VOLUME: [u32; 2] = [1, 2];
        let (places, read_only) = (self.places(), self.decorated(NON_WRITABLE));
        for Group { variables, ids, mut image } in self.storage_images() {
            let is_vec4 = |id| self.find(op::TYPE_VECTOR, |it| it[0] == id && it[2] == 4).is_some();
            let can_change = PLANE_OR_VOLUME.contains(&image[DIMENSION])
                && image[MULTISAMPLED] == 0
                && variables.iter().all(|id| read_only.contains_key(id) && may_change(places[id]))
                && self.all(op::IMAGE_READ).all(|it| !ids.contains(&it[2]) || is_vec4(it[0]))
                && self.all(op::IMAGE_TEXEL_POINTER).all(|it| !ids.contains(&it[2]));
            if !can_change {
                continue;
            }
            (image[SAMPLED], image[FORMAT]) = (1, 0);
            self.retype(&ids, &image);
            let zero = self.int_constant(0);
            self.instructions.retain_mut(|(opcode, operands)| {
                match *opcode {
                    op::IMAGE_READ if ids.contains(&operands[2]) => *opcode = op::IMAGE_FETCH,
                    op::IMAGE_QUERY_SIZE if ids.contains(&operands[2]) => {
                        *opcode = op::IMAGE_QUERY_SIZE_LOD;
                        operands.push(zero);
                    }
                    op::DECORATE if ids.contains(&operands[0]) => {
                        return !(RESTRICT..=NON_READABLE).contains(&operands[1]);
                    }
                    _ => {}
                }
                true
            });
        }
        self.declare_format_capabilities();
    }

    /// Gives storage images the formats that `format_at` has for them, by SPIR-V's numbers.
    pub fn set_image_formats(&mut self, format_at: impl Fn(Place) -> Option<u32>) {
        let places = self.places();
        for Group { variables, ids, mut image } in self.storage_images() {
            let mut formats = variables.iter().filter_map(|id| format_at(places[id]));
            let Some(first) = formats.next() else { continue };
            // Where a group's textures differ, its format can only be left open.
            image[FORMAT] = if formats.all(|it| it == first) { first } else { 0 };
            self.retype(&ids, &image);
        }
        self.declare_format_capabilities();
    }

    /// Makes two images of each that is both read and written: it is then only written, and is
    /// read through another at `alias_at` its place, to which the same texture must be bound.
    pub fn read_through_aliases(&mut self, alias_at: impl Fn(Place) -> Option<u32>) {
        const DEVICE: u32 = 1;
        const ORDER_IMAGES: u32 = 0x808;
        let places = self.places();
        for Group { variables, ids, .. } in self.storage_images() {
            let &[variable] = &variables[..] else { continue };
            let loads = self.all(op::LOAD).filter(|it| it[2] == variable);
            let loaded: HashMap<u32, u32> = loads.map(|it| (it[1], it[0])).collect();
            let reads: Vec<u32> =
                self.all(op::IMAGE_READ).map(|it| it[2]).filter(|it| ids.contains(it)).collect();
            let is_both =
                !reads.is_empty() && self.all(op::IMAGE_WRITE).any(|it| ids.contains(&it[0]));
            let (true, Some(binding), Some(&[pointer, _, class])) = (
                is_both && reads.iter().all(|it| loaded.contains_key(it)),
                alias_at(places[&variable]),
                self.find(op::VARIABLE, |it| it[1] == variable),
            ) else {
                continue;
            };
            let alias = self.declare(op::VARIABLE, pointer, class);
            if self.header[1] >= LISTS_ALL_GLOBALS_FROM {
                self.list_in_interface(alias);
            }
            let is_qualifier =
                |it: &[u32]| it[0] == variable && (RESTRICT..=NON_READABLE).contains(&it[1]);
            self.instructions.retain(|it| it.0 != op::DECORATE || !is_qualifier(&it.1));
            self.decorate(vec![alias, DESCRIPTOR_SET, places[&variable].0]);
            self.decorate(vec![alias, BINDING, binding]);
            for (id, access) in [(variable, NON_READABLE), (alias, NON_WRITABLE)] {
                self.decorate(vec![id, access]);
                self.decorate(vec![id, COHERENT]);
            }
            // A barrier after each write lets later reads see it.
            let uint = self.type_id(op::TYPE_INT, &[32, 0]);
            let barrier = [DEVICE, ORDER_IMAGES].map(|it| self.declare(op::CONSTANT, uint, it));
            for (opcode, mut operands) in std::mem::take(&mut self.instructions) {
                if opcode == op::IMAGE_READ && ids.contains(&operands[2]) {
                    let (image_type, image) = (loaded[&operands[2]], self.new_id());
                    self.instructions.push((op::LOAD, vec![image_type, image, alias]));
                    operands[2] = image;
                }
                let writes = opcode == op::IMAGE_WRITE && ids.contains(&operands[0]);
                self.instructions.push((opcode, operands));
                self.instructions.extend(writes.then(|| (op::MEMORY_BARRIER, barrier.to_vec())));
            }
        }
    }

    /// Declares just the capabilities that the storage images' formats take.
    fn declare_format_capabilities(&mut self) {
        const BASIC_FORMATS: [u32; 13] = [1, 2, 3, 4, 5, 21, 22, 23, 24, 30, 31, 32, 33];
        self.instructions.retain(|(opcode, operands)| {
            *opcode != op::CAPABILITY
                || ![READ_WITHOUT_FORMAT, WRITE_WITHOUT_FORMAT].contains(&operands[0])
        });
        for Group { ids, image, .. } in self.storage_images() {
            if image[FORMAT] != 0 {
                if !BASIC_FORMATS.contains(&image[FORMAT]) {
                    self.require(EXTENDED_FORMATS);
                }
                continue;
            }
            if self.all(op::IMAGE_READ).any(|it| ids.contains(&it[2])) {
                self.require(READ_WITHOUT_FORMAT);
            }
            if self.all(op::IMAGE_WRITE).any(|it| ids.contains(&it[0])) {
                self.require(WRITE_WITHOUT_FORMAT);
            }
        }
    }

    fn storage_images(&self) -> Vec<Group> {
        let (places, mut links) = (self.places(), self.arguments());
        for (opcode, operands) in &self.instructions {
            if let op::LOAD | op::ACCESS_CHAIN | op::IN_BOUNDS_ACCESS_CHAIN | op::COPY_OBJECT =
                *opcode
            {
                links.push((operands[1], operands[2]));
            }
        }
        let mut neighbours = HashMap::<u32, Vec<u32>>::new();
        for (a, b) in links {
            neighbours.entry(a).or_default().push(b);
            neighbours.entry(b).or_default().push(a);
        }
        let mut groups: Vec<Group> = Vec::new();
        for variable in self.all(op::VARIABLE).filter(|it| places.contains_key(&it[1])) {
            let Some(image) = self.image_in(variable[0]).filter(|it| it[SAMPLED] == 2) else {
                continue;
            };
            if let Some(group) = groups.iter_mut().find(|it| it.ids.contains(&variable[1])) {
                group.variables.push(variable[1]);
                continue;
            }
            let (mut ids, mut pending) = (HashSet::new(), vec![variable[1]]);
            while let Some(id) = pending.pop() {
                if ids.insert(id) {
                    pending.extend(neighbours.get(&id).into_iter().flatten());
                }
            }
            groups.push(Group { variables: vec![variable[1]], ids, image: image.to_vec() });
        }
        groups
    }

    /// The operands of the image that a type is, points to, or is an array of.
    fn image_in(&self, type_id: u32) -> Option<&[u32]> {
        let (opcode, operands) = &self.instructions[self.position_of_type(type_id)?];
        match *opcode {
            op::TYPE_IMAGE => Some(&operands[1..]),
            op::TYPE_ARRAY => self.image_in(operands[1]),
            op::TYPE_POINTER => self.image_in(operands[2]),
            _ => None,
        }
    }

    /// A type like `type_id` around another image, declared before `type_id` is.
    fn with_image(&mut self, type_id: u32, image: &[u32]) -> Option<u32> {
        let (opcode, old) = self.instructions[self.position_of_type(type_id)?].clone();
        let operands = match opcode {
            op::TYPE_IMAGE => image.to_vec(),
            op::TYPE_ARRAY => vec![self.with_image(old[1], image)?, old[2]],
            op::TYPE_POINTER => vec![old[1], self.with_image(old[2], image)?],
            _ => return None,
        };
        Some(self.type_id_before(self.position_of_type(type_id)?, opcode, &operands))
    }

    /// Gives the results `ids` another image in their types, and their functions types to match.
    fn retype(&mut self, ids: &HashSet<u32>, image: &[u32]) {
        let defines_one = |opcode: u32, operands: &[u32]| {
            let kinds = [op::VARIABLE, op::FUNCTION_PARAMETER, op::LOAD, op::COPY_OBJECT];
            let chains = [op::ACCESS_CHAIN, op::IN_BOUNDS_ACCESS_CHAIN];
            (kinds.contains(&opcode) || chains.contains(&opcode)) && ids.contains(&operands[1])
        };
        let defining = self.instructions.iter().filter(|it| defines_one(it.0, &it.1));
        let mut new_types = HashMap::new();
        for old in defining.map(|it| it.1[0]).collect::<Vec<u32>>() {
            new_types.entry(old).or_insert_with(|| self.with_image(old, image).unwrap_or(old));
        }
        // Each function's id, and the types of its result and parameters.
        let mut signatures: Vec<(u32, Vec<u32>)> = Vec::new();
        for (opcode, operands) in &mut self.instructions {
            if defines_one(*opcode, operands) {
                operands[0] = new_types[&operands[0]];
            }
            match (*opcode, signatures.last_mut()) {
                (op::FUNCTION, _) => signatures.push((operands[1], vec![operands[0]])),
                (op::FUNCTION_PARAMETER, Some(signature)) => signature.1.push(operands[0]),
                _ => {}
            }
        }
        for (function, signature) in signatures {
            let type_id = self.type_id(op::TYPE_FUNCTION, &signature);
            let mut functions = self.instructions.iter_mut().filter(|it| it.0 == op::FUNCTION);
            if let Some((_, operands)) = functions.find(|it| it.1[1] == function) {
                operands[3] = type_id;
            }
        }
    }
}
